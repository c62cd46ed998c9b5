// The lines of closed days. A row holds one kind of line for a whole month, and each day adds to its end.

import { RETENTION } from '../../db/retention.ts'
import { selectRows } from '../../db/rows.ts'
import { inPieces, repeatable, type Statement, sql } from '../../db/statement.ts'
import { entryOf } from '../../lib/collections.ts'
import type { Day } from '../../lib/time.ts'
import { monthOf } from '../../lib/time.ts'
import type { Charge } from '../../model/bill.ts'
import type { Owner } from '../rating/facts.ts'

/** What all of a row's lines have in common, after the format's version and their place among the resource's lines. */
type Heading = [
  version: 1,
  place: number,
  label: string,
  id?: string,
  meter?: string,
  otherMonth?: string,
  unit?: string,
  isGauge?: number,
  included?: number,
]

export const METER_OF_LINE = sql`heading ->> 4`
/** Neither a correction nor another month's. */
export const IS_PLAIN_USAGE = sql`kind = 'usage' AND heading ->> 3 = '' AND heading ->> 5 = ''`

/** One day's figures. All of the quantity is billable unless a third number says otherwise. */
type Figures = number | [cents: number, quantity: number, billable?: number]

const ID_FIELDS: Partial<Record<Charge['kind'], 'creditId' | 'chargeId' | 'waivedMonth'>> = {
  credit: 'creditId',
  'one-off': 'chargeId',
  waiver: 'waivedMonth',
}

function headingOf(charge: Charge, place: number): Heading {
  const { kind, day, label, usage } = charge
  const id = charge[ID_FIELDS[kind] ?? 'correctionId'] ?? ''
  if (!usage) return id ? [1, place, label, id] : [1, place, label]
  const otherMonth = day.startsWith(usage.month) ? '' : usage.month
  return [1, place, label, id, usage.meter, otherMonth, usage.unit, Number(usage.isGauge), usage.included]
}

function figuresOf({ cents, usage }: Charge): Figures {
  if (!usage) return cents
  return usage.billable === usage.quantity ? [cents, usage.quantity] : [cents, usage.quantity, usage.billable]
}

/** `lines` are of one month's days, in the order of a bill. A day that a row has already stays as it is. */
export function storeLines(organizationId: string, lines: Charge[]): Statement[] {
  const rows = new Map<string, { line: Charge; heading: string; days: Figures[] }>()
  let place = 0
  for (const [index, line] of lines.entries()) {
    const previous = lines[index - 1]
    place = previous?.day === line.day && previous.resourceId === line.resourceId ? place + 1 : 0
    const heading = JSON.stringify(headingOf(line, place))
    const key = JSON.stringify([line.resourceId, line.resourceName, line.kind, line.plan, heading])
    entryOf(rows, key, () => ({ line, heading, days: [] })).days[Number(line.day.slice(8)) - 1] =
      figuresOf(line)
  }

  const stored = [...rows.values()].map(({ line, heading, days }) => ({
    ...line,
    usage: undefined,
    month: line.day.slice(0, 7),
    heading,
    days: JSON.stringify(days),
  }))
  const laterDays = sql`
    SELECT group_concat(coalesce(value, 'null')) FROM json_each(excluded.days) WHERE key >= json_array_length(ledger_lines.days)`
  return inPieces(
    stored,
    (some) => sql`
      INSERT INTO ledger_lines (month, resource_id, resource_name, kind, plan, heading, days, organization_id)
      SELECT *, ${organizationId} FROM (${selectRows(some, ['month', 'resourceId', 'resourceName', 'kind', 'plan', 'heading', 'days'])}) WHERE true
      ON CONFLICT DO UPDATE SET days = substr(days, 1, length(days) - 1) || ',' || (${laterDays}) || ']'
      WHERE json_array_length(excluded.days) > json_array_length(days)`,
  )
}

export interface StoredLine extends Pick<Charge, 'day' | 'resourceId' | 'resourceName' | 'kind' | 'plan'> {
  heading: string
  figures: string
}

/**
 * A page of lines by day and resource, from the first of `days` and the resource `fromId`. CROSS JOIN fixes the order
 * of the loops, and the key orders each day. An ORDER BY would sort all of the days for every page.
 */
export function findLines(
  { organizationId, resourceId }: Owner,
  days: Day[],
  fromId: string,
  limit: number,
): Statement<StoredLine> {
  const isWanted =
    resourceId === undefined
      ? sql`resource_id >= iif(day = ${days[0]}, ${fromId}, '')`
      : sql`resource_id = ${resourceId}`
  return sql`
    SELECT day, resource_id, resource_name, kind, plan, heading, days -> (substr(day, 9) - 1) AS figures
    FROM (SELECT value AS day FROM json_each(${JSON.stringify(days)})) CROSS JOIN ledger_lines
    WHERE month = substr(day, 1, 7) AND organization_id = ${organizationId} AND ${isWanted} AND figures != 'null' LIMIT ${limit}`
}

export function chargeOf({ heading, figures, ...line }: StoredLine): Charge & { place: number } {
  const [, place, label, id, meter, otherMonth, unit = '', isGauge, included = 0]: Heading =
    JSON.parse(heading)
  const [cents = 0, quantity = 0, billable = quantity] = [JSON.parse(figures) as Figures].flat()
  const month = otherMonth || line.day.slice(0, 7)
  const usage =
    meter === undefined
      ? undefined
      : { meter, month, unit, isGauge: isGauge === 1, quantity, billable, included }
  return { ...line, label, cents, usage, place, [ID_FIELDS[line.kind] ?? 'correctionId']: id || undefined }
}

/** A month's lines as rows with `day`, `cents` and the columns of `ledger_lines`. Days that are being stored are left out. */
export const linesIn = (month: string): Statement => sql`(
  SELECT organization_id, kind, plan, printf('%s-%02d', month, key + 1) AS day, iif(type = 'array', value ->> 0, value) AS cents
  FROM ledger_lines CROSS JOIN ledgers USING (organization_id), json_each(days)
  WHERE month = ${month} AND value IS NOT NULL AND ${Date.parse(month)} + key * 86400000 < closed_until
)`

/** The database refuses to delete a line unless its month lies before the horizon. */
export function purgeLines(now: number, limit: number): Statement[] {
  const horizon = monthOf(now - RETENTION.billing)
  const key = sql`month, organization_id, resource_id, resource_name, kind, plan, heading`
  return [
    sql`INSERT INTO ledger_horizon (id, month) VALUES (1, ${horizon}) ON CONFLICT DO UPDATE SET month = excluded.month WHERE month != excluded.month`,
    sql`DELETE FROM ledger_lines WHERE (${key}) IN (SELECT ${key} FROM ledger_lines WHERE month < ${horizon} LIMIT ${limit})`,
  ].map(repeatable)
}

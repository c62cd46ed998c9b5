import type { PlanPeriod, Usage } from '../billing/charges.ts'
import type { Terms } from '../billing/terms.ts'
import { DAY, type Day, dayOf, monthOf, startOfDay } from '../lib/time.ts'
import type { UsageReading } from '../model/backend.ts'
import type { MeterTotal } from '../model/plan.ts'
import type { ResourceRecord } from '../model/record.ts'
import { type Statement, sql } from './database.ts'
import { RETENTION } from './retention.ts'

const STILL_RUNNING = Number.MAX_SAFE_INTEGER

/** A new plan's terms hold from the start; changed terms hold from the next UTC midnight. */
export function recordPrices(termsByPlan: Record<string, Terms>, now: number): Statement {
  const terms = Object.entries(termsByPlan).map(([id, terms]) => [id, JSON.stringify(terms)])
  return sql`
    INSERT INTO prices
    SELECT key, iif(latest IS NULL, 0, ${startOfDay(now) + DAY}), value FROM (
      SELECT key, value, (SELECT terms FROM prices WHERE plan = key ORDER BY effective_at DESC LIMIT 1) AS latest
      FROM json_each(${JSON.stringify(Object.fromEntries(terms))})
    ) WHERE latest IS NOT value
    ON CONFLICT DO UPDATE SET terms = excluded.terms`
}

/**
 * Bills the resource's plan, under its name, from now on, unless that is being billed already. A period never
 * starts before the last one ended, whatever this machine's clock says.
 */
export function startPeriod(
  { id, generation, organizationId, name, plan }: ResourceRecord,
  now: number,
): Statement[] {
  const last = sql`SELECT ended_at FROM plan_periods WHERE resource_id = ${id} ORDER BY generation DESC LIMIT 1`
  return [
    sql`${endPeriod(id, now)} AND (plan, resource_name) != (${plan}, ${name})`,
    sql`
      INSERT INTO plan_periods
      SELECT ${id}, ${generation}, ${organizationId}, ${name}, ${plan},
        max(coalesce(last_end, 0), ${now}), ${STILL_RUNNING}, NULL
      FROM (SELECT (${last}) AS last_end) WHERE last_end IS NOT ${STILL_RUNNING}`,
  ]
}

export const endPeriod = (resourceId: string, now: number): Statement => sql`
  UPDATE plan_periods SET ended_at = max(started_at, ${now}), purge_at = ${now + RETENTION.billing}
  WHERE resource_id = ${resourceId} AND ended_at = ${STILL_RUNNING}`

/** Bills what each reading adds to the last one for its day, on `billedOn`. Running it again adds nothing. */
export function recordUsage(
  record: ResourceRecord,
  readings: (UsageReading & { billedOn: Day })[],
  now: number,
): Statement[] {
  const grown = sql`
    SELECT reading.*, reading.total - coalesce(known.total, 0) AS growth FROM (
      SELECT value ->> 'day' AS day, value ->> 'meter' AS meter, value ->> 'billedOn' AS billed_on,
        max(value ->> 'total') AS total
      FROM json_each(${JSON.stringify(readings)}) GROUP BY 1, 2
    ) AS reading
    LEFT JOIN usage_readings AS known
      ON known.resource_id = ${record.id} AND known.day = reading.day AND known.meter = reading.meter
    WHERE growth > 0`
  const purgeAt = now + RETENTION.billing
  return [
    sql`
      INSERT INTO usage
      SELECT ${record.id}, billed_on, meter, substr(day, 1, 7), ${record.runningGeneration}, ${record.organizationId},
        ${record.name}, ${record.runningPlan}, growth, ${purgeAt}
      FROM (${grown}) WHERE true
      ON CONFLICT DO UPDATE SET quantity = quantity + excluded.quantity`,
    sql`
      INSERT INTO usage_readings SELECT ${record.id}, day, meter, total, ${purgeAt} FROM (${grown}) WHERE true
      ON CONFLICT DO UPDATE SET total = excluded.total`,
    sql`
      UPDATE resources SET collected_at = ${now}, usage_closed = max(usage_closed, ${record.deletedAt !== undefined})
      WHERE id = ${record.id}`,
  ]
}

export const usageThisMonth = (resourceId: string, now: number): Statement<MeterTotal> => sql`
  SELECT meter, sum(quantity) AS quantity FROM usage
  WHERE resource_id = ${resourceId} AND day >= ${monthOf(now)} AND month = ${monthOf(now)} GROUP BY meter`

export interface Span {
  organizationId: string
  resourceId?: string
  start: number
  end: number
}

const ownedBy = ({ organizationId, resourceId }: Span): Statement =>
  resourceId === undefined ? sql`organization_id = ${organizationId}` : sql`resource_id = ${resourceId}`

export const findPeriods = (span: Span): Statement<PlanPeriod> =>
  sql`SELECT * FROM plan_periods WHERE ${ownedBy(span)} AND ended_at > ${span.start} AND started_at < ${span.end}`

export const findUsage = (span: Span): Statement<Usage> => sql`
  SELECT *, iif(month = substr(day, 1, 7), NULL, (
    SELECT sum(quantity) FROM usage AS known
    WHERE (known.resource_id, known.meter, known.month) = (usage.resource_id, usage.meter, usage.month)
    AND known.day BETWEEN usage.month AND substr(usage.day, 1, 7)
  )) AS billed_before
  FROM usage WHERE ${ownedBy(span)} AND day BETWEEN ${dayOf(span.start)} AND ${dayOf(span.end - 1)}`

export const findPrices = (
  span: Span,
): Statement<{ plan: string; effectiveAt: number; terms: string }> => sql`
  SELECT * FROM prices
  WHERE plan IN (SELECT plan FROM (${findPeriods(span)}) UNION SELECT plan FROM (${findUsage(span)}))
  ORDER BY effective_at`

/** Gives up the last collection, and notes from when usage may be missing. */
export const abandonUsage = (id: string, since: number): Statement =>
  sql`UPDATE resources SET usage_closed = 1, unbilled_since = ${since} WHERE id = ${id}`

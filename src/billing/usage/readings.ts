// Checks what `usage` returned row by row, so that one bad row does not keep the good ones from being billed.

import { day } from '../../lib/fields.ts'
import { DAY, dayOf } from '../../lib/time.ts'
import type { LifetimeReading, UsageReading } from '../../model/backend.ts'
import { firstOpenDay } from '../../model/billing-calendar.ts'
import type { Plan } from '../../model/plan.ts'
import { meterOn } from './removed-meters.ts'

export interface CheckedReadings {
  /** The highest for each day and meter. */
  totals: UsageReading[]
  lifetimes: LifetimeReading[]
  /** For each bad row: the row, and the rule that it broke. */
  faults: string[]
  /** A reading is dated tomorrow, as it is when a clock is ahead. It is taken once that day has come. */
  hasEarly: boolean
}

const isCount = (value: unknown): boolean => Number.isInteger(value) && (value as number) >= 0

/** The rule that a row breaks, if any. */
function faultOf(
  row: Partial<UsageReading & { lifetime: number }>,
  plans: Record<string, Plan>,
  now: number,
): string | undefined {
  const meter = meterOn(plans, row.meter, row.day ?? firstOpenDay(now))
  if (!meter) return 'meter must be one that a plan has'
  if (row.lifetime !== undefined) {
    if (meter.kind === 'gauge') return 'a gauge takes a day and a total, not a lifetime'
    return Number.isSafeInteger(row.lifetime) && row.lifetime >= 0
      ? undefined
      : 'lifetime must be a whole number from 0 to 2^53 - 1'
  }
  if (!day.safeParse(row.day).success) return 'day must be a date, as YYYY-MM-DD'
  if (String(row.day) > dayOf(now + DAY)) return 'day must not be in the future'
  if (!isCount(row.total)) return 'total must be a whole number, 0 or more'
}

/** Unlike JSON, this shows NaN, undefined and a BigInt as they are. */
function showRow(row: unknown): string {
  if (typeof row !== 'object' || row === null) return String(row)
  const show = (value: unknown): string =>
    typeof value === 'string' ? `"${value}"` : String(value) + (typeof value === 'bigint' ? 'n' : '')
  return `{ ${Object.entries(row)
    .map(([name, value]) => `${name}: ${show(value).slice(0, 40)}`)
    .join(', ')} }`
}

export function checkReadings(rows: unknown, plans: Record<string, Plan>, now: number): CheckedReadings {
  if (!Array.isArray(rows)) throw new TypeError('usage must return a list')
  const totals = new Map<string, UsageReading>()
  const lifetimes = new Map<string, LifetimeReading>()
  const faults: string[] = []
  let hasEarly = false
  for (const row of rows) {
    const fault = faultOf(Object(row), plans, now)
    if (fault) {
      faults.push(`${showRow(row)} is not billed: ${fault}`)
    } else if (row.lifetime !== undefined) {
      const { meter, lifetime } = row
      if (lifetime >= (lifetimes.get(meter)?.lifetime ?? 0)) lifetimes.set(meter, { meter, lifetime })
    } else if (row.day > dayOf(now)) {
      hasEarly = true
    } else {
      const { day, meter, total } = row
      const key = `${day} ${meter}`
      if (total >= (totals.get(key)?.total ?? 0))
        totals.set(key, { day, meter, total: Math.min(total, Number.MAX_SAFE_INTEGER) })
    }
  }
  return { totals: [...totals.values()], lifetimes: [...lifetimes.values()], faults, hasEarly }
}

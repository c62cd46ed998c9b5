// A meter that a deploy removes is part of its plan's price until the next midnight, so its use until then is billed.

import type { Day } from '../../lib/time.ts'
import { dayOf } from '../../lib/time.ts'
import type { Meter, Plan } from '../../model/plan.ts'
import { findMeter } from '../../model/plan.ts'
import type { Runtime } from '../../runtime.ts'
import { findPrices } from '../plans/price-sql.ts'
import { pricesOf } from '../plans/prices.ts'

type RemovedMeter = Meter & { endsOn?: Day }

/** The meter, if it could be used on that day. */
export function meterOn(plans: Record<string, Plan>, name: unknown, day: Day): Meter | undefined {
  const meter: RemovedMeter | undefined = typeof name === 'string' ? findMeter(plans, name) : undefined
  return meter?.endsOn !== undefined && day >= meter.endsOn ? undefined : meter
}

/** If any of the rows names a meter that no plan declares, this gives the plans back those that they once had. */
export async function withRemovedMeters(runtime: Runtime, rows: unknown): Promise<Runtime> {
  const { db, plans } = runtime
  const names = Array.isArray(rows) ? rows.map((row) => String(Object(row).meter)) : []
  if (names.every((name) => findMeter(plans, name))) return runtime

  const prices = pricesOf(runtime, await db.all(findPrices()))
  const withRemoved = Object.entries(plans).map(([id, plan]) => {
    const history = prices.filter((price) => price.plan === id)
    const removed = history.flatMap(({ terms }, index) => {
      const endsAt = history[index + 1]?.effectiveAt
      const lost = Object.entries(terms.meters).filter(([name]) => !findMeter(plans, name))
      return lost.map(([name, meter]) => [name, { ...meter, endsOn: endsAt && dayOf(endsAt) }])
    })
    return [id, { ...plan, meters: { ...Object.fromEntries(removed), ...plan.meters } }]
  })
  return { ...runtime, plans: Object.fromEntries(withRemoved) }
}

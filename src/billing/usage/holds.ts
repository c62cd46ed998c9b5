// A meter can be wrong by orders of magnitude, and a closed day's charge cannot be undone. So a spike waits.

import type { Statement } from '../../db/statement.ts'
import { randomHex } from '../../lib/secrets.ts'
import { DAY, dayOf, monthLength } from '../../lib/time.ts'
import type { Plan } from '../../model/plan.ts'
import { findPlan } from '../../model/plan.ts'
import type { Runtime } from '../../runtime.ts'
import { MeterTally } from '../rating/meter-tally.ts'
import type { MeterTerms } from '../rating/terms.ts'
import type { HeldUsage, MeterHistory, MeterRef } from './hold-sql.ts'
import { findMeterHistories } from './hold-sql.ts'
import { LARGEST_QUANTITY } from './usage-sql.ts'

/** How far back the largest day is looked for. */
const HISTORY = 60 * DAY
const LARGEST_CENTS = 1e11

/** Some usage that is about to be billed, under the plan that it mostly arose under. */
export interface Candidate extends MeterRef {
  plan: string
  quantity: number
}

export const isTooLargeToCompute = ({ quantity, cents }: { quantity: number; cents: number }): boolean =>
  quantity > LARGEST_QUANTITY || cents > LARGEST_CENTS

/** About what the usage would add to the bill, with `used` of the month's allowance gone already. */
function estimateCents(
  plan: Plan | undefined,
  { meter, day, quantity }: Candidate,
  used: number | 'all',
): number {
  const terms = plan?.meters?.[meter]
  if (!terms || plan.overage === 'refuse') return 0
  const scale = terms.kind === 'gauge' ? monthLength(Date.parse(day)) / DAY : 1
  const tally = new MeterTally()
  const included = terms.included * scale
  tally.use(used === 'all' ? included : Math.max(used, 0), included)
  return tally.charge(tally.use(quantity, included), '', terms as MeterTerms, scale, day)
}

/** Whether the usage could be worth holding under any plan. Nearly all is not, and then needs no query. */
export function mayNeedHold({ plans, usageHold }: Runtime, usage: Omit<Candidate, 'plan'>): boolean {
  const dearest = Math.max(
    ...Object.values(plans).map((plan) => estimateCents(plan, { ...usage, plan: '' }, 'all')),
  )
  return dearest > usageHold.cents || isTooLargeToCompute({ ...usage, cents: dearest })
}

export const findHistoriesFor = (refs: MeterRef[], now: number): Statement<MeterHistory> =>
  findMeterHistories(
    refs.map(({ resourceId, meter, day }) => ({ resourceId, meter, day })),
    dayOf(now - HISTORY),
  )

/** The parts of a hold that depend on the usage's size, or undefined if it is to be billed. */
export function judgeUsage(
  { plans, usageHold }: Runtime,
  candidate: Candidate,
  { largestDay = 0, usedInMonth = 0 }: Partial<MeterHistory> = {},
): Pick<HeldUsage, 'id' | 'cents' | 'heldAt' | 'dueAt'> | undefined {
  const { quantity } = candidate
  const cents = estimateCents(findPlan(plans, candidate.plan), candidate, usedInMonth)
  const isTooLarge = isTooLargeToCompute({ quantity, cents })
  const isSpike =
    cents > usageHold.cents && quantity > usageHold.factor * Math.max(largestDay, Number.MIN_VALUE)
  if (!isTooLarge && !isSpike) return undefined

  const heldAt = Date.now()
  const billedAt = Math.round(heldAt + usageHold.days * DAY)
  const dueAt = isTooLarge || !Number.isSafeInteger(billedAt) ? undefined : billedAt
  return { id: `hold-${randomHex(8)}`, cents: Math.min(cents, Number.MAX_SAFE_INTEGER), heldAt, dueAt }
}

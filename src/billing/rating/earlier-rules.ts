// How release 0.3.0 billed where today's rules differ. Only days that closed under it, or earlier, are rated so.

import type { Day } from '../../lib/time.ts'
import type { Charge } from '../../model/bill.ts'
import type { Amendment, AmendmentCharge } from './facts.ts'
import { isCounter, monthOfUse } from './facts.ts'
import type { CounterTotals, SpendingLimit } from './spending-limit.ts'

/** It fixed an amendment's charge when its day closed, and used that wherever the amended month was another one. */
export function settledChargeOf({
  day,
  usedOn,
  cents,
  billable = 0,
  included = 0,
}: Amendment): AmendmentCharge | undefined {
  return cents === undefined || day.startsWith(usedOn.slice(0, 7)) ? undefined : { cents, billable, included }
}

/** Usage counted against the month in which it was billed, and a refund came before its own day's waiver. */
export function limitByEarlierRules(
  day: Day,
  lines: Charge[],
  limit: SpendingLimit | undefined,
  totalsOf: (month: string) => CounterTotals,
): { waivedCents: number; refunds: Map<Charge, number> } {
  const refunds = new Map<Charge, number>()
  let added = 0
  for (const line of lines) {
    const { cents, refundCents } = line
    if (isCounter(line)) added += cents
    if (refundCents === undefined) continue
    const totals = isCounter(line) ? totalsOf(monthOfUse(line)) : { chargedCents: 0, waivedCents: 0 }
    const neverPaid = Math.min(refundCents, totals.waivedCents)
    refunds.set(line, refundCents - neverPaid)
    totals.waivedCents -= neverPaid
    totals.chargedCents = Math.max(totals.chargedCents - (refundCents - neverPaid), 0)
  }
  if (added === 0) return { waivedCents: 0, refunds }

  const totals = totalsOf(day.slice(0, 7))
  const atChange = limit?.day === day ? limit : { chargedCents: 0, waivedCents: 0 }
  const room = Math.max(limit?.cents ?? Infinity, atChange.chargedCents) - totals.chargedCents
  const charged = Math.max(Math.min(added - atChange.waivedCents, room), 0)
  totals.chargedCents += charged
  totals.waivedCents += added - charged
  return { waivedCents: added - charged, refunds }
}

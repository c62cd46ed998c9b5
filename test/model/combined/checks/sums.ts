// At the end of a history, each month's closed days are compared with the plain calculator.
import assert from 'node:assert/strict'
import { readFacts } from '../calculator/facts.ts'
import { calculateMonth } from '../calculator/month.ts'
import { newMonth, sumMonths } from '../months.ts'
import { endOfClosedDays, monthsSince } from '../time.ts'

/** A correction's line has no amount, so only the ledger's own total tells what it took off before any limit. */
function ratedCentsOf({ host }, { id }, month) {
  const [ledger] = host.db.query('SELECT carried FROM ledgers WHERE organization_id = ?', [id])
  return JSON.parse(ledger?.carried ?? '{}').months?.[month]?.ratedCents ?? 0
}

function checkMonth(world, account, month, { charged, refunded, waived, neverPaid, firstChargedDay }) {
  const due = calculateMonth(readFacts(world.host.db, account.id, month), endOfClosedDays())
  function expectCost(what, cents, least, most = least) {
    const expected = least === most ? least : `${least} to ${most}`
    assert(
      cents >= least && cents <= most,
      `The ${what} of ${account.id} in ${month} cost ${cents} cents, and not ${expected}`,
    )
  }

  expectCost('plans', charged.plans, due.plans)
  expectCost(
    'plans and usage, before any limit,',
    ratedCentsOf(world, account, month),
    due.plans + due.gauges + due.counters,
  )
  expectCost('gauges', charged.gauges - refunded.gauges, due.gauges, due.gauges + neverPaid)

  const counters = charged.counters - refunded.counters
  const limit = account.steadyLimit(month, firstChargedDay)
  if (limit === undefined)
    return expectCost('counters', counters, due.counters - waived, due.counters + neverPaid)
  const limited = Math.min(due.counters, limit)
  expectCost(`counters, under a limit of ${limit},`, counters, limited, limited + neverPaid)
  if (waived > 0 && charged.counters + waived > due.counters)
    world.reach('a month is corrected under a steady limit')
}

export function checkSums(world) {
  for (const account of world.accounts.values()) {
    const { months } = sumMonths(
      world,
      account,
      account.items.filter(({ closed }) => closed),
    )
    for (const month of monthsSince(world.startsAt))
      checkMonth(world, account, month, months.get(month) ?? newMonth())
  }
}

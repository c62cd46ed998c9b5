// Sums an organization's bill into the operator's revenue, fixes what closed days drew from its credits, and
// checks its spending alert and limit. The bill's own code gives the figures, so the two cannot disagree.

import { CLOCK_SLACK } from '../../db/due-work-sql.ts'
import { violated } from '../../db/guards.ts'
import { firstRow } from '../../db/results.ts'
import { inPieces } from '../../db/statement.ts'
import { entryOf, sumOf } from '../../lib/collections.ts'
import type { Day } from '../../lib/time.ts'
import { DAY, dayOf, daysBetween, MINUTE, monthOf, SECOND, startOfDay, startOfMonth } from '../../lib/time.ts'
import { closedUntil, closingTimeOf, earliestBillableDay } from '../../model/billing-calendar.ts'
import type { NewNotice } from '../../model/notice.ts'
import { storeWithNotices } from '../../outbox/notices/store.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import type { OpenBill } from '../bills/open-bill.ts'
import { openBill } from '../bills/open-bill.ts'
import { insertDraws, insertRefunds } from '../credits/credit-sql.ts'
import { announceLimitChange, checkLimit } from '../limits/enforce.ts'
import { planNotices, trialWarningTimes } from '../plans/announcements.ts'
import type { Draw } from '../rating/credit-balance.ts'
import { isRefund } from '../rating/credit-balance.ts'
import type { Account, RevenueRow } from './revenue-sql.ts'
import {
  findAccount,
  findUndestroyed,
  settleAccount,
  settleAmendments,
  toStorable,
  WAIVED,
} from './revenue-sql.ts'
import { spendingNotice } from './spending-notice.ts'

const CHECK_INTERVAL = 15 * MINUTE
/** New usage has a limit checked at once, unless the bill is large: each of its lines adds this much to the pause. */
const PAUSE_PER_LINE = 2

/** Does a month at most. An account that is further behind is due again at once. */
export async function settle(
  runtime: Runtime,
  organizationId: string,
  { evenIfNotDue = false } = {},
): Promise<void> {
  const now = Date.now()
  // Asked before the bill is read: a resource that is destroyed meanwhile adds its last usage.
  const { account, resource } = await runtime.db.batch({
    account: firstRow(findAccount(organizationId)),
    resource: firstRow(findUndestroyed(organizationId)),
  })
  if (account?.dueAt === undefined || (account.dueAt > now + CLOCK_SLACK && !evenIfNotDue)) return

  const first = Math.max(account.settledUntil, Date.parse(earliestBillableDay(now)))
  const firstOpen = closedUntil(now)
  const isBehind = startOfMonth(first, 1) < firstOpen
  const end = isBehind ? startOfMonth(first, 1) : startOfDay(now) + DAY
  const bill = await openBill(runtime, {
    organizationId,
    from: dayOf(startOfMonth(first)),
    to: dayOf(end - 1),
  })
  const { rows, draws, lineCount } = await sumUp(bill)
  const spending = bill.calculator.limiter.spendingOn(dayOf(now))
  const limit = isBehind ? undefined : await checkLimit(runtime, account, spending, now)

  const settledUntil = Math.max(first, Math.min(end, firstOpen))
  const isNew = ({ day }: { day: Day }): boolean => Date.parse(day) >= first
  const isSettled = ({ day }: { day: Day }): boolean => Date.parse(day) < settledUntil
  const isWatched = (account.alertCents ?? account.limitCents) !== undefined
  const nextCheck = Math.min(
    closingTimeOf(firstOpen + DAY),
    isWatched ? now + CHECK_INTERVAL : Infinity,
    limit?.overUntil ?? Infinity,
    ...trialWarningTimes(bill.trials, now + CLOCK_SLACK),
  )
  const pause = Math.min(lineCount * PAUSE_PER_LINE, CHECK_INTERVAL)
  const settlement = {
    days: daysBetween(first, end),
    rows: rows.filter(isNew),
    settledUntil,
    refreshedAt: isBehind ? account.refreshedAt : now,
    dueAt: isBehind ? now : nextCheck,
    quietUntil: now + Math.floor(pause / SECOND) * SECOND,
    // A month in which any plan ran may still end with a true-up.
    mayRest: !isBehind && !resource && lineCount === 0,
  }

  try {
    const notices = limit
      ? [
          ...(await alertsOf(runtime, account, rows)),
          ...(await planNotices(runtime, organizationId, bill.trials)),
          ...limit.notices,
        ]
      : []
    const { credit, ratedAmendments } = bill.calculator
    const closedCredits = credit.credits.filter(({ firstDay }) => isSettled({ day: firstDay }))
    await storeWithNotices(
      runtime,
      notices,
      ...inPieces(
        ratedAmendments.filter(isSettled).filter(({ isStored }) => !isStored),
        settleAmendments,
      ),
      ...inPieces(closedCredits.filter(isRefund), (refunds) => insertRefunds(organizationId, refunds)),
      insertDraws(organizationId, draws.filter(isNew).filter(isSettled)),
      ...settleAccount(account, settlement),
      ...(limit?.statements ?? []),
    )
    if (limit?.hasChanged) await announceLimitChange(runtime, organizationId)
  } catch (error) {
    // Another run got there first, and its figures stand.
    if (!violated(error, 'accountUnchanged')) throw error
  }
  if (isBehind || nextCheck === limit?.overUntil)
    enqueue(runtime, 'account', organizationId, settlement.dueAt)
}

async function sumUp({ lines }: OpenBill): Promise<{ rows: RevenueRow[]; draws: Draw[]; lineCount: number }> {
  let lineCount = 0
  const rows = new Map<string, RevenueRow>()
  const draws: Draw[] = []
  for await (const charges of lines) {
    lineCount += charges.length
    for (const { kind, day, cents, creditId, ...charge } of charges) {
      const plan = kind === 'waiver' ? WAIVED : charge.plan
      const row = entryOf(rows, `${day} ${plan}`, () => ({ day, plan, cents: 0 }))
      row.cents = toStorable(row.cents + cents)
      if (creditId !== undefined) draws.push({ day, creditId, cents: -cents })
    }
  }
  return { rows: [...rows.values()].filter(({ cents }) => cents !== 0), draws, lineCount }
}

/** `rows` hold the month before too, until its last day has closed. */
async function alertsOf(
  runtime: Runtime,
  { id, alertCents }: Account,
  rows: RevenueRow[],
): Promise<NewNotice[]> {
  if (alertCents === undefined) return []
  const months = [...Map.groupBy(rows, ({ day }) => monthOf(Date.parse(day)))]
  const passed = months.filter(([, ofMonth]) => sumOf(ofMonth, ({ cents }) => cents) > alertCents)
  return Promise.all(passed.map(([month]) => spendingNotice(runtime, id, month, alertCents)))
}

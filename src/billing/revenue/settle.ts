// Stores an organization's closed days, sums its open ones for the operator's revenue, and checks its spending
// alert and limit.

import { CLOCK_SLACK } from '../../db/due-work-sql.ts'
import { violated } from '../../db/guards.ts'
import { firstRow } from '../../db/results.ts'
import { entryOf } from '../../lib/collections.ts'
import { DAY, dayOf, daysBetween, MINUTE, monthOf, SECOND } from '../../lib/time.ts'
import type { Charge } from '../../model/bill.ts'
import { closedUntil, closingTimeOf, firstEditableDay } from '../../model/billing-calendar.ts'
import type { NewNotice } from '../../model/notice.ts'
import { storeWithNotices } from '../../outbox/notices/store.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { rateOpenDays, spendingOf } from '../bills/open-days.ts'
import type { Books } from '../ledger/books.ts'
import { readBooks } from '../ledger/books.ts'
import { closeSomeDays, isBehind } from '../ledger/close.ts'
import { announceLimitChange, checkLimit } from '../limits/enforce.ts'
import { saveLimitSums } from '../limits/limit-sql.ts'
import { planNotices, trialWarningTimes } from '../plans/announcements.ts'
import type { Accountant } from '../rating/accountant.ts'
import type { Account, RevenueRow } from './revenue-sql.ts'
import {
  findAccount,
  findUndestroyed,
  finishRevenue,
  markStale,
  NO_PLAN,
  settleAccount,
  toStorable,
} from './revenue-sql.ts'
import { spendingNotice } from './spending-notice.ts'

const CHECK_INTERVAL = 15 * MINUTE
/** New usage has a limit checked at once, unless the bill is large: each line of its month adds this much to the pause. */
const PAUSE_PER_LINE = 2

/** Takes one step in closing days. An account that is further behind is due again at once. */
export async function settle(
  runtime: Runtime,
  organizationId: string,
  { evenIfNotDue = false } = {},
): Promise<void> {
  const { db } = runtime
  const now = Date.now()
  // Asked before the books are read: a resource that is destroyed meanwhile adds its last usage.
  const { account, resource } = await db.batch({
    account: firstRow(findAccount(organizationId)),
    resource: firstRow(findUndestroyed(organizationId)),
  })
  if (account?.dueAt === undefined || (account.dueAt > now + CLOCK_SLACK && !evenIfNotDue)) return

  const read = async (): Promise<Books> => (await readBooks(runtime, { organizationId }, now, {})).books
  let books = await read()
  if (isBehind(books)) {
    await closeSomeDays(runtime, books, finishRevenue(organizationId, dayOf(closedUntil(now) - DAY)))
    books = await read()
  }
  if (isBehind(books)) {
    await db.batch(markStale([organizationId], now))
    return enqueue(runtime, 'account', organizationId)
  }
  await settleOpenDays(runtime, account, books, resource !== undefined).catch((error) => {
    // Another run got there first, and its figures stand.
    if (!violated(error, 'accountUnchanged')) throw error
  })
}

async function settleOpenDays(
  runtime: Runtime,
  account: Account,
  books: Books,
  hasResource: boolean,
): Promise<void> {
  const { organizationId, trials, now } = books
  const { lines, accountant } = await rateOpenDays(runtime, books, now)
  const limit = await checkLimit(runtime, account, spendingOf(books, accountant), now)

  const isWatched = (account.alertCents ?? account.limitCents) !== undefined
  const dueAt = Math.min(
    closingTimeOf(closedUntil(now) + DAY),
    isWatched ? now + CHECK_INTERVAL : Infinity,
    limit.overUntil ?? Infinity,
    ...trialWarningTimes(trials, now + CLOCK_SLACK),
  )
  const pause = Math.min(lines.length * new Date(now).getUTCDate() * PAUSE_PER_LINE, CHECK_INTERVAL)
  const settlement = {
    days: daysBetween(closedUntil(now), now + 1),
    rows: sumByDayAndPlan(lines),
    refreshedAt: now,
    dueAt,
    quietUntil: now + Math.floor(pause / SECOND) * SECOND,
    // A month in which any plan ran may still end with a true-up.
    mayRest: !hasResource && lines.length === 0 && !accountant.months.has(monthOf(now)),
  }

  const notices = [
    ...(await alertsOf(runtime, account, accountant, now)),
    ...(await planNotices(runtime, organizationId, trials)),
    ...limit.notices,
  ]
  const editable = accountant.limitsNow.filter(({ day }) => day >= firstEditableDay(Date.now()))
  await storeWithNotices(
    runtime,
    notices,
    ...settleAccount(account, settlement),
    ...editable.map((one) => saveLimitSums(organizationId, one)),
    ...limit.statements,
  )
  if (limit.hasChanged) await announceLimitChange(runtime, organizationId)
  if (dueAt === limit.overUntil) enqueue(runtime, 'account', organizationId, dueAt)
}

function sumByDayAndPlan(lines: Charge[]): RevenueRow[] {
  const rows = new Map<string, RevenueRow>()
  for (const { kind, day, cents, plan: own } of lines) {
    const plan = kind === 'waiver' || kind === 'one-off' ? NO_PLAN[kind] : own
    const row = entryOf(rows, `${day} ${plan}`, () => ({ day, plan, cents: 0 }))
    row.cents = toStorable(row.cents + cents)
  }
  return [...rows.values()].filter(({ cents }) => cents !== 0)
}

/** The month before counts too, if its last day was still open when the account was last settled. */
function alertsOf(
  runtime: Runtime,
  { id, alertCents, refreshedAt }: Account,
  { months }: Accountant,
  now: number,
): Promise<NewNotice[]> {
  if (alertCents === undefined) return Promise.resolve([])
  const lastSettled = refreshedAt > now - 2 * DAY ? refreshedAt : now
  const watched = new Set([monthOf(closedUntil(lastSettled)), monthOf(now)])
  const passed = [...watched].filter((month) => (months.get(month)?.billedCents ?? 0) > alertCents)
  return Promise.all(passed.map((month) => spendingNotice(runtime, id, month, alertCents)))
}

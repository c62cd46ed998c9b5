// The ledger's only writer. It rates the days that have closed, once, and stores their lines.

import { recordFinding } from '../../db/finding-sql.ts'
import { violated } from '../../db/guards.ts'
import type { Queries, Results } from '../../db/results.ts'
import type { Statement } from '../../db/statement.ts'
import { entryOf } from '../../lib/collections.ts'
import { formatCents } from '../../lib/quantity.ts'
import type { Day } from '../../lib/time.ts'
import { DAY, dayOf, daysBetween, monthOf, startOfDay, startOfMonth } from '../../lib/time.ts'
import type { Charge, Standing } from '../../model/bill.ts'
import { closedUntil, earliestBillableDay } from '../../model/billing-calendar.ts'
import type { Runtime } from '../../runtime.ts'
import { dropLateLimits } from '../limits/limit-sql.ts'
import { Accountant, NO_TOTALS } from '../rating/accountant.ts'
import type { Owner, TimeSpan } from '../rating/facts.ts'
import { inBillOrder, isCounter, monthOfUse } from '../rating/facts.ts'
import type { Books, Carried } from './books.ts'
import { readBooks } from './books.ts'
import { advanceLedger, foldAmendments, requireLedgerAt } from './ledger-sql.ts'
import { storeLines } from './line-sql.ts'
import { rateSpan } from './rate-span.ts'

/** A step stores at most this many days of periods, and fewer if they may share a plan, since those are in memory at once. */
const PERIOD_DAYS_PER_STEP = { apart: 300_000, shared: 30_000 }

/** Reads the books once every day that has closed is stored. `extra` joins the first round trip. */
export async function openBooks<Extra extends Queries>(
  runtime: Runtime,
  owner: Owner,
  now: number,
  extra: Extra,
): Promise<{ books: Books; extraRows: Results<Extra>; wasBehind: boolean }> {
  let { books, extraRows } = await readBooks(runtime, owner, now, extra)
  const wasBehind = isBehind(books)
  while (isBehind(books)) {
    await closeSomeDays(runtime, books)
    ;({ books } = await readBooks(runtime, owner, now, {}))
  }
  return { books, extraRows, wasBehind }
}

export function isBehind({ ledger, unstored, now }: Books): boolean {
  const isUnfilled = ledger !== undefined && ledger.closedUntil === undefined
  return isUnfilled || unstored.since < closedUntil(now)
}

/** The next days to store, within one month. Days on which nothing happened are passed over. */
function nextSpan({ unstored, prices, now }: Books): TimeSpan {
  const start = startOfDay(Math.min(unstored.since, closedUntil(now)))
  const mayShare = prices.some(({ terms }) => terms.scope === 'organization')
  const days = Math.ceil(PERIOD_DAYS_PER_STEP[mayShare ? 'shared' : 'apart'] / (unstored.periods + 1))
  return { start, end: Math.min(closedUntil(now), startOfMonth(start, 1), start + days * DAY) }
}

/** Takes one bounded step. If it is cut short, the next does the same days again, and stores what is missing. */
export async function closeSomeDays(
  runtime: Runtime,
  books: Books,
  afterwards: Statement[] = [],
): Promise<void> {
  const { organizationId, ledger } = books
  const span = nextSpan(books)
  const month = monthOf(span.start)
  const carried = structuredClone(books.carried)
  const sums = new Map<string, Charge>()
  let earlierCents = 0
  let unwritten: Statement[] = []
  const write = (...more: Statement[]): Promise<unknown> =>
    runtime.db.batch(requireLedgerAt(organizationId, ledger), ...unwritten.splice(0), ...more)

  try {
    for await (const rated of rateSpan(runtime, books, span)) {
      if (unwritten.length > 0) await write()
      unwritten = storeLines(organizationId, rated.lines)
      for (const line of rated.lines) addToSums(sums, line)
      for (const [day, standing] of rated.standings) carryStanding(carried, day, standing)
      if (rated.month === month) earlierCents += rated.earlierCents
    }
    await write(...closingStatements(books, span, carried, [...sums.values()], earlierCents), ...afterwards)
  } catch (error) {
    // Another request has stored these days meanwhile, and its lines stand.
    if (!violated(error, 'ledgerUnchanged')) throw error
  }
}

/** The accountant needs each refund, but of all other lines only the sums. */
function addToSums(sums: Map<string, Charge>, line: Charge): void {
  const key = line.refundCents ? String(sums.size) : [line.day, monthOfUse(line), isCounter(line)].join()
  entryOf(sums, key, () => ({ ...line, cents: 0 })).cents += line.cents
}

const monthAndBitOf = (day: Day): [string, number] => [day.slice(0, 7), 1 << (Number(day.slice(8)) - 1)]

function carryStanding({ exceeded, refused }: Carried, day: Day, standing: Standing): void {
  const [month, bit] = monthAndBitOf(day)
  if (standing.exceedsPlanLimits) exceeded[month] = (exceeded[month] ?? 0) | bit
  if (!standing.overageAllowed) refused[month] = (refused[month] ?? 0) | bit
}

export function storedStanding({ exceeded, refused }: Carried, day: Day): Standing {
  const [month, bit] = monthAndBitOf(day)
  return {
    exceedsPlanLimits: Boolean((exceeded[month] ?? 0) & bit),
    overageAllowed: !((refused[month] ?? 0) & bit),
  }
}

/** `earlierCents` is what the month's stored days come to when they are rated again. */
function closingStatements(
  books: Books,
  span: TimeSpan,
  carried: Carried,
  sums: Charge[],
  earlierCents: number,
): Statement[] {
  const { organizationId, now } = books
  const month = monthOf(span.start)
  const difference = span.start < span.end ? earlierCents - (carried.months[month]?.ratedCents ?? 0) : 0
  // It is not charged, and is counted as if it had been, so that the operator hears of it once.
  if (difference !== 0)
    carried.months[month] = { ...NO_TOTALS, ...carried.months[month], ratedCents: earlierCents }
  const detail = `The days of ${month} before ${dayOf(span.start)} now come to ${formatCents(Math.abs(difference))} ${difference > 0 ? 'more' : 'less'} than was stored`

  const accountant = new Accountant({ ...books, months: carried.months })
  const byDay = Map.groupBy(sums.sort(inBillOrder), ({ day }) => day)
  const added = daysBetween(span.start, span.end).flatMap((day) =>
    accountant.endDay(day, byDay.get(day) ?? []),
  )

  const stillBilled = <Value>(byMonth: Iterable<[string, Value]>): Record<string, Value> =>
    Object.fromEntries([...byMonth].filter(([month]) => `${month}-31` >= earliestBillableDay(span.end)))
  const next: Carried = {
    version: 1,
    months: stillBilled(accountant.months),
    exceeded: stillBilled(Object.entries(carried.exceeded)),
    refused: stillBilled(Object.entries(carried.refused)),
    hasHadCredit: carried.hasHadCredit || accountant.balance.hasHadAny,
  }
  const ledger = {
    closedUntil: span.end,
    earlierRulesUntil: books.earlier.until,
    carried: JSON.stringify(next),
  }
  const balances = accountant.balance.credits.filter(({ firstDay }) => Date.parse(firstDay) < span.end)
  const lastDay = dayOf(span.end - 1)
  const hasLateLimits = books.limits.some(({ lateMonth }) => lateMonth)
  return [
    ...storeLines(organizationId, added),
    ...foldAmendments(organizationId, lastDay),
    ...(hasLateLimits ? [dropLateLimits(organizationId, lastDay)] : []),
    ...advanceLedger(organizationId, ledger, balances),
    ...(difference !== 0 ? [recordFinding('unexplained-charges', organizationId, detail, now)] : []),
  ]
}

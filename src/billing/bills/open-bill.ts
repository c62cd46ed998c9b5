// A bill is the ledger's lines for the days that have closed, and then the open days as they now stand.

import type { Queries, Results } from '../../db/results.ts'
import { piecesOf, sumOf } from '../../lib/collections.ts'
import type { Day } from '../../lib/time.ts'
import { dayOf, daysBetween, startOfDay, startOfMonth } from '../../lib/time.ts'
import type { BillTotals, Charge, Standing } from '../../model/bill.ts'
import { closedUntil } from '../../model/billing-calendar.ts'
import type { Runtime } from '../../runtime.ts'
import type { Books } from '../ledger/books.ts'
import { openBooks, storedStanding } from '../ledger/close.ts'
import { closedLines, FIRST_PAGE } from '../ledger/closed-lines.ts'
import { findLines } from '../ledger/line-sql.ts'
import { rateSpan } from '../ledger/rate-span.ts'
import type { Owner } from '../rating/facts.ts'
import { withExpectedUsage } from '../rating/forecast.ts'
import { GOOD_STANDING } from '../rating/standing.ts'
import type { OpenDays } from './open-days.ts'
import { firstOpenTime, rateOpenDays } from './open-days.ts'
import type { BillRange } from './range.ts'
import { rangeOf } from './range.ts'

export interface OpenBill<Extra extends Queries = Record<never, never>> {
  range: BillRange
  books: Books
  /** Those up to the bill's end. */
  openDays: OpenDays
  /** The charges by day and resource, a few at a time. They are read on demand, and only once. */
  lines: AsyncIterable<Charge[]>
  /** Call this once `lines` has ended. */
  totals(): BillTotals
  /** The rows of the caller's `extra` statements. */
  extraRows: Results<Extra>
}

/** Opens the bill of the month so far, unless the scope has dates. `extra` statements join its first round trip. */
export async function openBill<Extra extends Queries = Record<never, never>>(
  runtime: Runtime,
  scope: Owner & { from?: Day; to?: Day; forecast?: boolean },
  extra = {} as Extra,
): Promise<OpenBill<Extra>> {
  const { resourceId } = scope
  const range = rangeOf(scope, Date.now())
  const { from, to, asOf, start, end } = range
  const daysUntil = (time: number): Day[] => daysBetween(start, Math.min(end, time))
  const firstPage = findLines(scope, daysUntil(closedUntil(asOf)), '', FIRST_PAGE)
  const { books, extraRows, wasBehind } = await openBooks(runtime, scope, asOf, { ...extra, firstPage })
  const closedDays = daysUntil(firstOpenTime(books))
  const isPageCurrent = !wasBehind && firstOpenTime(books) === closedUntil(asOf)

  const isWanted = (line: Charge): boolean =>
    line.day >= from && line.resourceId === (resourceId ?? line.resourceId)
  const centsOf = ({ lines }: OpenDays): number => sumOf(lines.filter(isWanted), ({ cents }) => cents)
  const openDays = await rateOpenDays(runtime, books, end, { resourceId })
  const isMonthSoFar = start === startOfMonth(asOf) && end === asOf
  const expected =
    scope.forecast && isMonthSoFar
      ? await rateOpenDays(runtime, books, startOfMonth(asOf, 1), {
          resourceId,
          change: (facts) => withExpectedUsage(facts, asOf),
        })
      : undefined
  const expectedCents = expected && centsOf(expected)
  const standing = openDays.standings.get(dayOf(end - 1)) ?? (await closedStanding(runtime, books, end))
  const { balance } = openDays.accountant
  const hasCredit =
    resourceId === undefined && end === asOf && (books.carried.hasHadCredit || balance.hasHadAny)

  let closedCents = 0
  async function* linesOf(): AsyncGenerator<Charge[]> {
    const atHand = isPageCurrent
      ? (extraRows as Results<{ firstPage: typeof firstPage }>).firstPage
      : undefined
    for await (const lines of closedLines(runtime, scope, closedDays, atHand)) {
      closedCents += sumOf(lines, ({ cents }) => cents)
      yield lines
    }
    yield* piecesOf(openDays.lines.filter(isWanted), FIRST_PAGE)
  }
  const totals = (): BillTotals => ({
    ...{ from, to, asOf, ...standing },
    totalCents: closedCents + centsOf(openDays),
    creditCents: hasCredit ? balance.cents : undefined,
    forecastCents: expectedCents === undefined ? undefined : closedCents + expectedCents,
  })
  return { range, books, openDays, lines: linesOf(), totals, extraRows: extraRows as Results<Extra> }
}

/** At the end of a closed day. The ledger has only the whole organization's. */
async function closedStanding(runtime: Runtime, books: Books, end: number): Promise<Standing> {
  const { resourceId, carried } = books
  const day = dayOf(end - 1)
  if (resourceId === undefined) return storedStanding(carried, day)
  for await (const { standings } of rateSpan(
    runtime,
    books,
    { start: startOfDay(end - 1), end },
    { resourceId },
  )) {
    const standing = standings.get(day)
    if (standing) return standing
  }
  return GOOD_STANDING
}

// Rates an organization's days from its stored facts, a page of resources at a time.

import { piecesOf } from '../../lib/collections.ts'
import { DAY, dayOf, daysBetween, monthOf } from '../../lib/time.ts'
import type { Runtime } from '../../runtime.ts'
import type { MonthWindow, UsageRow } from '../bills/fact-sql.ts'
import { findMonthIfSmall, findMonthOfResources, listResourcesOfMonth, PAGE } from '../bills/fact-sql.ts'
import type { Amendment, MonthFacts, TimeSpan, UsageSeries } from '../rating/facts.ts'
import { basisOf } from '../rating/facts.ts'
import type { RatedMonth } from '../rating/month.ts'
import { rateMonth, sharersOf } from '../rating/month.ts'
import type { Books, MonthRows } from './books.ts'

export interface Scenario {
  /** Rates only this resource, and those that share a plan with it. */
  resourceId?: string
  /** Usage of one resource that is not stored. Any that is billed on its own day is that day's usage. */
  proposed?: Amendment[]
  change?: (facts: MonthFacts) => MonthFacts
}

/** The span's own months, and any earlier one that it bills late usage of. */
export async function* rateSpan(
  runtime: Runtime,
  books: Books,
  span: TimeSpan,
  scenario: Scenario = {},
): AsyncGenerator<RatedMonth & { month: string }> {
  const days = daysBetween(span.start, span.end)
  const [firstDay, lastDay] = [dayOf(span.start), dayOf(span.end - 1)]
  const late = books.lateMonths.filter((late) => late.firstDay <= lastDay && late.lastDay >= firstDay)
  const dates = [
    ...days,
    ...late.map(({ month }) => month),
    ...(scenario.proposed ?? []).map(({ usedOn }) => usedOn),
  ]

  for (const month of [...new Set(dates.map((date) => date.slice(0, 7)))].sort()) {
    const lateUsage = books.lateMonths.find((late) => late.month === month && !late.isAmendment)
    const window = { month, lastUsageDay: lateUsage?.lastDay ?? `${month}-31`, lastAmendedDay: lastDay }
    for await (const facts of pagesOf(runtime, books, window, month < firstDay.slice(0, 7), scenario)) {
      yield { month, ...rateMonth(scenario.change?.(facts) ?? facts, span, scenario.resourceId) }
    }
  }
}

async function* pagesOf(
  { db }: Runtime,
  books: Books,
  window: MonthWindow,
  isOnlyLate: boolean,
  { resourceId, proposed: allProposed = [] }: Scenario,
): AsyncGenerator<MonthFacts> {
  const { organizationId } = books
  const { month } = window
  const proposed = allProposed.filter(({ usedOn }) => usedOn.startsWith(month))
  const isAtHand = month === monthOf(books.now) && resourceId === books.resourceId
  const rows = isAtHand
    ? books.thisMonth
    : await db.batch(findMonthIfSmall({ organizationId, resourceId }, window))
  const whole = factsOf(books, month, rows, proposed)
  const lacksSharers = resourceId !== undefined && sharersOf(whole).size > 0
  if (rows.fits.length > 0 && !lacksSharers) return yield whole

  const listed = [
    ...(await db.all(listResourcesOfMonth(organizationId, window))),
    ...proposed.map((one) => ({ ...one, isLate: 1 })),
  ]
  const idsOf = (some: { resourceId: string }[]): string[] => [...new Set(some.map((one) => one.resourceId))]
  const sharers = new Set(
    idsOf(listed.filter((one) => basisOf(books.prices, one, Date.parse(month)).isShared)),
  )
  const wanted =
    resourceId === undefined ? idsOf(listed.filter(({ isLate }) => isLate || !isOnlyLate)) : [resourceId]
  const pages = [
    ...piecesOf(
      wanted.filter((id) => !sharers.has(id)),
      PAGE,
    ),
  ]
  if (wanted.some((id) => sharers.has(id))) pages.push([...sharers])

  for (const ids of pages) {
    const own = proposed.filter((one) => ids.includes(one.resourceId))
    yield factsOf(books, month, await db.batch(findMonthOfResources(organizationId, ids, window)), own)
  }
}

function factsOf(
  books: Books,
  month: string,
  rows: Omit<MonthRows, 'fits'>,
  proposed: Amendment[],
): MonthFacts {
  const onTime = proposed.filter(({ day, usedOn }) => day === usedOn)
  const usage = [
    ...rows.usage,
    ...onTime.map((one) => ({ ...one, days: JSON.stringify({ [one.day]: one.quantity }) })),
  ]
  return {
    month,
    prices: books.prices,
    trials: books.trials,
    earlierRulesUntil: books.earlier.until,
    periods: rows.periods,
    usage: usage.map((row) => seriesOf(row, month)),
    amendments: [...rows.amendments, ...proposed.filter((one) => !onTime.includes(one))],
  }
}

function seriesOf({ days, ...fact }: UsageRow, month: string): UsageSeries {
  const stored: Record<string, number> | (number | null)[] = JSON.parse(days)
  if (Array.isArray(stored)) return { ...fact, quantities: stored.map((quantity) => quantity ?? undefined) }
  const quantities: number[] = []
  for (const [day, quantity] of Object.entries(stored))
    quantities[(Date.parse(day) - Date.parse(month)) / DAY] = quantity
  return { ...fact, quantities }
}

import { takeWhile } from '../../lib/collections.ts'
import { DAY, dayOf } from '../../lib/time.ts'
import type { Runtime } from '../../runtime.ts'
import type { PlanPeriod, Usage, UsageBatch } from '../rating/facts.ts'
import type { Owner, TimeSpan } from './fact-sql.ts'
import { findUsage } from './fact-sql.ts'

/** Pages start small, for memory's sake, and grow, so that a Worker's 1,000 queries can read 4 million rows. */
export const FIRST_PAGE = 2000

const PAGE_GROWTH = 5

/** Small batches keep memory low: their objects are freed before the garbage collector has to promote them. */
const PERIODS_PER_BATCH = 100

export async function* usageBatchesOf(
  { db }: Runtime,
  owner: Owner,
  span: TimeSpan,
  periods: PlanPeriod[],
  firstPage: Usage[],
): AsyncGenerator<UsageBatch> {
  const ids = periods.map(({ resourceId }) => resourceId).sort()
  const bounds = new Set(ids.filter((_, index) => (index + 1) % PERIODS_PER_BATCH === 0))
  let waiting = firstPage
  let pageSize = FIRST_PAGE
  // The last row of a full page, after which another page may follow.
  let last = firstPage[pageSize - 1]
  for (let dayStart = span.start; dayStart < span.end; dayStart += DAY) {
    const day = dayOf(dayStart)
    for (const through of [...bounds, undefined]) {
      const isCovered = (row: Usage): boolean =>
        row.day === day && row.resourceId <= (through ?? row.resourceId)
      const usage = takeWhile(waiting, isCovered)
      while (last && waiting.length === 0) {
        pageSize += PAGE_GROWTH
        waiting = await db.all(findUsage(owner, span, pageSize, last))
        last = waiting[pageSize - 1]
        usage.push(...takeWhile(waiting, isCovered))
      }
      yield { dayStart, through, usage }
    }
  }
}

// Reads the lines of closed days, a page at a time, so that a bill of any size takes the same memory.

import type { Day } from '../../lib/time.ts'
import type { Charge } from '../../model/bill.ts'
import type { Runtime } from '../../runtime.ts'
import type { Owner } from '../rating/facts.ts'
import { inBillOrder } from '../rating/facts.ts'
import type { StoredLine } from './line-sql.ts'
import { chargeOf, findLines } from './line-sql.ts'

/** Pages start small, for memory's sake, and grow, so that a Worker's 1,000 queries can read 4 million lines. */
export const FIRST_PAGE = 2000
const PAGE_GROWTH = 5

export async function* closedLines(
  { db }: Runtime,
  owner: Owner,
  days: Day[],
  firstPage?: StoredLine[],
): AsyncGenerator<Charge[]> {
  let size = FIRST_PAGE
  let page = firstPage ?? (await db.all(findLines(owner, days, '', size)))
  // An organization's own lines are stored before its resources', and billed after them.
  let waiting: (Charge & { place: number })[] = []
  for (;;) {
    // The last resource of a full page may have more lines, so the next page starts with it.
    const last = page[size - 1]
    const whole = page.filter(({ day, resourceId }) => day !== last?.day || resourceId !== last.resourceId)
    const lines = [...waiting, ...whole.map(chargeOf)].sort((a, b) => inBillOrder(a, b) || a.place - b.place)
    const mustWait = ({ day, resourceId }: Charge): boolean => day === last?.day && resourceId === ''
    waiting = lines.filter(mustWait)
    if (lines.length > waiting.length) yield lines.filter((line) => !mustWait(line))
    if (!last) return

    size = whole.length > 0 ? size + PAGE_GROWTH : 2 * size
    page = await db.all(findLines(owner, days.slice(days.indexOf(last.day)), last.resourceId, size))
  }
}

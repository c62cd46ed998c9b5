// Packs each closed month's usage into an eighth of the space, a few resources at a time.

import { violated } from '../../db/guards.ts'
import { DAY, monthOf, SECOND, startOfMonth } from '../../lib/time.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { advancePacking, findDuePacking, listIdsToPack, packUsage } from './packed-sql.ts'

/** By then a backend is no longer asked about the month's days. */
export const PACKED_AFTER = 10 * DAY
const IDS_PER_STEP = 100
const PAUSE = SECOND

/** Takes one step, if one is due. */
export async function packHistory(runtime: Runtime, id: string): Promise<void> {
  const { db } = runtime
  const packing = await db.first(findDuePacking(id, Date.now()))
  if (!packing) return
  const { month } = packing
  const ids = (await db.all(listIdsToPack(packing, IDS_PER_STEP))).map(({ id }) => id)

  const lastId = ids[IDS_PER_STEP - 1]
  const next = lastId ? { month, lastId } : { month: monthOf(startOfMonth(Date.parse(month), 1)), lastId: '' }
  const dueAt = Math.max(
    startOfMonth(Date.parse(next.month), 1) + PACKED_AFTER,
    Date.now() + (lastId ? PAUSE : 0),
  )
  try {
    await db.batch(...advancePacking(packing, next, dueAt), ...packUsage(ids, month))
    enqueue(runtime, 'packing', id, dueAt)
  } catch (error) {
    if (!violated(error, 'packingUnchanged')) throw error
  }
}

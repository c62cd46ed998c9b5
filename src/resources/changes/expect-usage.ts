import { MINUTE, SECOND } from '../../lib/time.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { enqueueRoutine } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { markMetered } from '../resource-sql.ts'

/**
 * Schedules a usage collection before a metered request is served, so that a crash cannot leave it unbilled.
 * A busy resource costs one write in 50 minutes, and an idle one nothing.
 */
export async function expectUsage(runtime: Runtime, record: ResourceRecord): Promise<void> {
  const now = Date.now()
  if ((record.meteredUntil ?? 0) > now + 10 * MINUTE) return
  const until = now + 60 * MINUTE
  await runtime.db.batch(markMetered(record.id, until, now))
  record.meteredUntil = until
  enqueueRoutine(runtime, record.id, now + 2 * SECOND)
}

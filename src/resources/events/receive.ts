import { violated } from '../../db/guards.ts'
import { firstRow } from '../../db/results.ts'
import type { FlyEvent } from '../../model/backend.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { findResourceOfEvent, insertEvent, requireNewEvent, wakeForEvent } from './event-sql.ts'

/** An event's headers are not signed, so it is not trusted to change any state. It only prompts a reconcile. */
export async function receiveEvent(runtime: Runtime, event: FlyEvent): Promise<void> {
  const { backend, db, env, log } = runtime
  const now = Date.now()
  try {
    const { woken } = await db.batch(
      { woken: firstRow(findResourceOfEvent(event)) },
      requireNewEvent(event),
      wakeForEvent(event, now),
      insertEvent(event, now),
    )
    if (woken) enqueue(runtime, 'resource', woken.id)
  } catch (error) {
    if (violated(error, 'eventIsNew')) return
    throw error
  }
  const tellBackend = async (): Promise<void> => backend.onEvent?.(event, { env, log })
  runtime.background('onEvent', tellBackend())
}

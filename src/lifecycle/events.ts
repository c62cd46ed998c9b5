import type { FlyEvent } from '../model/backend.ts'
import type { Runtime } from '../runtime.ts'
import { insertEvent, wakeForEvent } from '../store/events.ts'
import { ring } from './doorbell.ts'

/** An event changes no state by its own word, since its headers are not signed. It only prompts a look. */
export async function receiveEvent(runtime: Runtime, event: FlyEvent): Promise<void> {
  const { backend, db, env, log } = runtime
  const now = Date.now()
  const [[woken], [isNew]] = await db.batch(wakeForEvent(event, now), insertEvent(event, now))
  if (woken) ring(runtime, 'resource', woken.id)
  const tellBackend = async (): Promise<void> => backend.onEvent?.(event, { env, log })
  if (isNew) runtime.background('onEvent', tellBackend())
}

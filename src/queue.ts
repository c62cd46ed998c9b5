import type { WorkKind } from './db/due-work-sql.ts'
import { MINUTE, SECOND } from './lib/time.ts'
import type { Runtime } from './runtime.ts'

/** All that a queue message says. D1 holds the work, so losing or repeating one changes nothing. */
export interface QueueMessage {
  version: 1
  kind: WorkKind
  /** For a resource or a webhook, the resource's id. For any other work, its own id. */
  resourceId: string
}

/** Work that is due later than this is left to the sweep. Otherwise messages would pile up for rescheduled work. */
const LONGEST_DELAY = 15 * MINUTE

/** Never waits and never throws: if the message is lost, the sweep sends another. */
function send(runtime: Runtime, queue: Queue<QueueMessage>, message: QueueMessage, at: number): void {
  const delay = Math.max(at - Date.now(), 0)
  if (delay > LONGEST_DELAY) return
  const sending = async (): Promise<unknown> =>
    queue.send(message, { delaySeconds: Math.ceil(delay / SECOND) })
  runtime.background('queue send', sending())
}

/** All work but a resource's shares the webhooks' queue, so that it never delays provisioning. */
export function enqueue(runtime: Runtime, kind: WorkKind, resourceId: string, at: number = Date.now()): void {
  const { RESOURCE_QUEUE, WEBHOOK_QUEUE } = runtime.env
  send(runtime, kind === 'resource' ? RESOURCE_QUEUE : WEBHOOK_QUEUE, { version: 1, kind, resourceId }, at)
}

/** So does a resource's routine step, such as a reading, for which nobody is waiting. */
export const enqueueRoutine = (runtime: Runtime, resourceId: string, at: number): void =>
  send(runtime, runtime.env.WEBHOOK_QUEUE, { version: 1, kind: 'resource', resourceId }, at)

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

/** All other work shares the webhooks' queue, so that it never delays provisioning. So do the sweep's readings. */
const queueFor = ({ env }: Runtime, kind: WorkKind): Queue<QueueMessage> =>
  kind === 'resource' ? env.RESOURCE_QUEUE : env.WEBHOOK_QUEUE

/** Never waits and never throws: if the message is lost, the sweep sends another. */
export function enqueue(runtime: Runtime, kind: WorkKind, resourceId: string, at: number = Date.now()): void {
  const delay = Math.max(at - Date.now(), 0)
  if (delay > LONGEST_DELAY) return
  const send = async (): Promise<unknown> =>
    queueFor(runtime, kind).send(
      { version: 1, kind, resourceId },
      { delaySeconds: Math.ceil(delay / SECOND) },
    )
  runtime.background('queue send', send())
}

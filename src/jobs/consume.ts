import { settle } from '../billing/revenue/settle.ts'
import { WORK_KINDS } from '../db/due-work-sql.ts'
import type { IncidentMessage } from '../operator/alerts/incidents.ts'
import { reportIncident, storeIncident } from '../operator/alerts/incidents.ts'
import { advanceFleetJob } from '../operator/fleet/jobs.ts'
import { deliverNotice } from '../outbox/notices/deliver.ts'
import type { QueueMessage } from '../queue.ts'
import type { Withdrawal } from '../resources/provisioning/withdraw.ts'
import { consumeWithdrawal } from '../resources/provisioning/withdraw.ts'
import { reconcile } from '../resources/reconciler/reconcile.ts'
import type { Runtime } from '../runtime.ts'
import { deliverWebhook } from './deliver-webhook.ts'

type Body = QueueMessage | Withdrawal | IncidentMessage

const KINDS = [...WORK_KINDS, 'withdrawal', 'incident']
/** An invocation has six connections, and one is kept for sending to a queue. Waiting for one would use up a lease. */
const AT_ONCE = 5
const DEAD_LETTER_SUFFIX = '-dead-letters'

function isKnown(body: unknown): body is Body {
  const { version, kind = '', resourceId } = (body ?? {}) as Partial<QueueMessage>
  return version === 1 && KINDS.includes(kind) && typeof resourceId === 'string'
}

function handle(runtime: Runtime, body: Body): Promise<void> {
  switch (body.kind) {
    case 'resource':
      return reconcile(runtime, body.resourceId)
    case 'webhook':
      return deliverWebhook(runtime, body.resourceId)
    case 'notice':
      return deliverNotice(runtime, body.resourceId)
    case 'account':
      return settle(runtime, body.resourceId)
    case 'fleet':
      return advanceFleetJob(runtime, body.resourceId)
    case 'incident':
      return storeIncident(runtime, body)
    case 'withdrawal':
      return consumeWithdrawal(runtime, body)
  }
}

/** Handles messages side by side, so that a slow or failing one holds back no other. */
export async function consume(runtime: Runtime, { queue, messages }: MessageBatch): Promise<void> {
  const waiting = [...messages]
  const takeTurns = async (): Promise<void> => {
    for (let message = waiting.shift(); message; message = waiting.shift())
      await consumeOne(runtime, queue, message)
  }
  await Promise.all(Array.from({ length: AT_ONCE }, takeTurns))
}

async function consumeOne(runtime: Runtime, queue: string, message: Message): Promise<void> {
  const { log } = runtime
  const { body } = message
  if (!isKnown(body)) {
    log.warn('unknown message dropped', { queue })
    return message.ack()
  }

  const fields = { resource_id: body.resourceId, kind: body.kind }
  if (queue.endsWith(DEAD_LETTER_SUFFIX)) {
    // The work is still in D1, and the sweep enqueues it again.
    log.error('dead letter', fields)
    reportIncident(runtime, 'internal-errors', `dead letter: ${body.kind} ${body.resourceId}`)
    return message.ack()
  }

  try {
    await handle(runtime, body)
    message.ack()
  } catch (error) {
    log.warn('message failed', { ...fields, error })
    message.retry({ delaySeconds: 2 ** message.attempts })
  }
}

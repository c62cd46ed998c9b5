import { billOverdueHold } from '../billing/corrections/resolve-hold.ts'
import { packHistory } from '../billing/history/pack.ts'
import { settle } from '../billing/revenue/settle.ts'
import { WORK_KINDS } from '../db/due-work-sql.ts'
import { SECOND, TIMED_OUT, within } from '../lib/time.ts'
import type { IncidentMessage } from '../operator/alerts/incidents.ts'
import { reportIncident, storeIncident } from '../operator/alerts/incidents.ts'
import { advanceFleetJob } from '../operator/fleet/jobs.ts'
import { deliverNotice } from '../outbox/notices/deliver.ts'
import type { QueueMessage } from '../queue.ts'
import type { Withdrawal } from '../resources/provisioning/withdraw.ts'
import { consumeWithdrawal } from '../resources/provisioning/withdraw.ts'
import { reconcile } from '../resources/reconciler/reconcile.ts'
import type { Runtime } from '../runtime.ts'
import { type BacklogMessage, continueBacklog } from './backlog.ts'
import { deliverWebhook } from './deliver-webhook.ts'

type Body = QueueMessage | Withdrawal | IncidentMessage | BacklogMessage

const KINDS = [...WORK_KINDS, 'withdrawal', 'incident', 'backlog']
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
    case 'held-usage':
      return billOverdueHold(runtime, body.resourceId)
    case 'packing':
      return packHistory(runtime, body.resourceId)
    case 'backlog':
      return continueBacklog(runtime, body)
    case 'incident':
      return storeIncident(runtime, body)
    case 'withdrawal':
      return consumeWithdrawal(runtime, body)
  }
}

/** How long a batch waits for a slow message, once all of them have been started. */
const PATIENCE = 2 * SECOND
/** These end within the 30 seconds that `waitUntil` allows, and D1 still has their work if they do not. */
const BOUNDED_KINDS = ['resource', 'webhook', 'notice']

/**
 * Handles messages side by side. A queue delivers its next batch only when this one has returned,
 * so a slow message is left to finish in the background.
 */
export async function consume(runtime: Runtime, { queue, messages }: MessageBatch): Promise<void> {
  const waiting = [...messages]
  const takeTurns = async (): Promise<void> => {
    for (let message = waiting.shift(); message; message = waiting.shift())
      await consumeOne(runtime, queue, message)
  }
  const work = Promise.all(Array.from({ length: AT_ONCE }, takeTurns))
  const mayLeave = messages.every(({ body }) => isKnown(body) && BOUNDED_KINDS.includes(body.kind))
  for (;;) {
    const haveAllStarted = waiting.length === 0
    if ((await within(PATIENCE, work)) !== TIMED_OUT) return
    if (haveAllStarted && mayLeave) return runtime.background('slow message', work)
  }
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

// Trouble that leaves no trace in D1 is reported by a queue message, since D1 itself may be the trouble.

import { MINUTE } from '../../lib/time.ts'
import type { IncidentKind } from '../../model/notice.ts'
import { describeError } from '../../resources/errors/describe-error.ts'
import type { Runtime } from '../../runtime.ts'
import { recordIncident } from './alert-sql.ts'

export interface IncidentMessage {
  version: 1
  kind: 'incident'
  /** The kind of incident, under the name that every message has. */
  resourceId: IncidentKind
  detail: string
  at: number
}

/** An isolate reports a kind once in this long, and only after it has seen so many. */
const WINDOW = 10 * MINUTE
const THRESHOLDS: Record<IncidentKind, number> = { 'refused-requests': 10, 'internal-errors': 1 }

export function reportIncident(runtime: Runtime, kind: IncidentKind, cause: unknown): void {
  const now = Date.now()
  const last = runtime.incidents.get(kind)
  const recent = last && now - last.since < WINDOW ? last : { since: now, count: 0 }
  recent.count++
  runtime.incidents.set(kind, recent)
  if (recent.count !== THRESHOLDS[kind]) return

  const detail = describeError(runtime, cause, [])
  const message: IncidentMessage = { version: 1, kind: 'incident', resourceId: kind, detail, at: now }
  const send = async (): Promise<unknown> => runtime.env.WEBHOOK_QUEUE.send(message)
  runtime.background('queue send', send())
}

export async function storeIncident(
  { db }: Runtime,
  { resourceId: kind, detail, at }: IncidentMessage,
): Promise<void> {
  await db.batch(recordIncident(kind, detail, at))
}

// A condition has one alert when it begins, a reminder each day that it lasts, and one when it ends.

import { violated } from '../../db/guards.ts'
import type { Statement } from '../../db/statement.ts'
import { countOf } from '../../lib/quantity.ts'
import { DAY, isoOf } from '../../lib/time.ts'
import type { Alert, NewNotice } from '../../model/notice.ts'
import { TO_OPERATOR } from '../../model/notice.ts'
import { composeNotice } from '../../outbox/notices/compose.ts'
import { deliverNotice } from '../../outbox/notices/deliver.ts'
import { insertNotice } from '../../outbox/notices/notice-sql.ts'
import type { Runtime } from '../../runtime.ts'
import type { OpenAlert, Sighting } from './alert-sql.ts'
import { findOpenAlerts, listDueAlerts, MOST_COUNTED, replaceOpenAlert } from './alert-sql.ts'
import { CONDITIONS } from './conditions.ts'

const REMINDER_INTERVAL = DAY
const SENT_PER_SWEEP = 3

const KINDS = Object.keys(CONDITIONS) as Alert['kind'][]

/** Compares each condition with what the operator was last told, and stores the alerts that are called for. */
export async function raiseAlerts(runtime: Runtime): Promise<void> {
  const now = Date.now()
  const { openAlerts, sightings } = await runtime.db.batch({
    openAlerts: findOpenAlerts(KINDS),
    sightings: KINDS.map((kind) => CONDITIONS[kind].find(now)),
  })

  const statements: Statement[] = []
  for (const [index, kind] of KINDS.entries()) {
    const sighting = sightings[index] ?? { count: 0 }
    const open = openAlerts.find((alert) => alert.kind === kind)
    const holds = sighting.count > 0
    const isDue = holds ? !open || now - open.alertedAt >= REMINDER_INTERVAL : open !== undefined
    if (!isDue) continue
    const next = holds ? { kind, since: open?.since ?? now, alertedAt: now } : undefined
    const alert = await composeAlert(runtime, kind, sighting, open, now)
    statements.push(...replaceOpenAlert(kind, open, next), insertNotice(alert, now))
  }
  if (statements.length === 0) return
  await runtime.db.batch(...statements).catch((error) => {
    if (!violated(error, 'alertUnchanged')) throw error
  })
}

/** Sends from the sweep, since what is wrong may be the queue. */
export async function sendDueAlerts(runtime: Runtime): Promise<void> {
  const due = await runtime.db.all(listDueAlerts(Date.now(), SENT_PER_SWEEP))
  for (const { id } of due) await deliverNotice(runtime, id)
}

async function composeAlert(
  runtime: Runtime,
  kind: Alert['kind'],
  { count, example }: Sighting,
  open: OpenAlert | undefined,
  now: number,
): Promise<NewNotice> {
  const { name, headline, noun = 'resource', advice } = CONDITIONS[kind]
  const draft = { kind, organizationId: TO_OPERATOR, cause: [now, count], path: '/admin' }
  const began = open ? [`It was first seen at ${isoOf(open.since)}.`] : []
  if (count === 0) {
    const alert = await composeNotice(runtime, {
      ...draft,
      headline: name,
      paragraphs: [`This is over: ${name}.`, ...began],
    })
    return { ...alert, subject: `Resolved: ${alert.subject}` }
  }

  const what = headline(`${count >= MOST_COUNTED ? 'at least ' : ''}${countOf(count, noun)}`)
  const examples = example ? [`For example: ${example}`] : []
  const runbook = `The runbook is under "${kind}" in docs/guides/alerts.md.`
  const paragraphs = [`${runtime.productName}: ${what}.`, ...examples, ...began, advice, runbook]
  const alert = await composeNotice(runtime, { ...draft, headline: what, paragraphs })
  return open ? { ...alert, subject: `Reminder: ${alert.subject}` } : alert
}

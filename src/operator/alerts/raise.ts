// A concern has an alert when it begins, one whenever it has grown much, a reminder each day, and one when it ends.

import { violated } from '../../db/guards.ts'
import { thoseWithRows } from '../../db/probe.ts'
import type { Statement } from '../../db/statement.ts'
import { countOf } from '../../lib/quantity.ts'
import { DAY, isoOf } from '../../lib/time.ts'
import type { NewNotice } from '../../model/notice.ts'
import { TO_OPERATOR } from '../../model/notice.ts'
import { composeNotice } from '../../outbox/notices/compose.ts'
import { deliverNotice } from '../../outbox/notices/deliver.ts'
import { insertNotice } from '../../outbox/notices/notice-sql.ts'
import type { Runtime } from '../../runtime.ts'
import type { ListedCase } from '../attention/case-sql.ts'
import { MOST_COUNTED, urgentOf } from '../attention/case-sql.ts'
import type { ConcernKind } from '../attention/concerns.ts'
import { CONCERN_KINDS, CONCERNS, casesByKind, listAllCases } from '../attention/concerns.ts'
import type { OpenAlert } from './alert-sql.ts'
import { findOpenAlerts, listDueAlerts, replaceOpenAlert } from './alert-sql.ts'

const REMINDER_INTERVAL = DAY
const SENT_PER_SWEEP = 3
const MOST_NAMED = 10

type Occasion = 'begun' | 'grown' | 'reminder' | 'resolved'

const PREFIXES: Record<Occasion, string> = {
  begun: '',
  grown: 'Growing: ',
  reminder: 'Reminder: ',
  resolved: 'Resolved: ',
}

/** From one case to two is no news, so it takes three more as well. */
const isMuchMore = (count: number, earlier: number): boolean => count >= Math.max(2 * earlier, earlier + 3)

function occasionOf(count: number, open: OpenAlert | undefined, now: number): Occasion | undefined {
  if (!open) return count > 0 ? 'begun' : undefined
  if (count === 0) return 'resolved'
  if (isMuchMore(count, open.count ?? 1)) return 'grown'
  return now - open.alertedAt >= REMINDER_INTERVAL ? 'reminder' : undefined
}

/** Compares each concern with what the operator was last told, and stores the alerts that are called for. */
export async function raiseAlerts(runtime: Runtime): Promise<void> {
  const now = Date.now()
  const probes = CONCERN_KINDS.map((kind) => ({ kind, probe: urgentOf(CONCERNS[kind].find(now, runtime)) }))
  const kinds = (await thoseWithRows(runtime.db, probes)).map(({ kind }) => kind)
  const { openAlerts, urgent } = await runtime.db.batch({
    openAlerts: findOpenAlerts(CONCERN_KINDS),
    urgent: listAllCases(runtime, MOST_NAMED, { onlyUrgent: true, kinds }),
  })
  const byKind = casesByKind(urgent)

  const statements: Statement[] = []
  for (const kind of CONCERN_KINDS) {
    const cases = byKind.get(kind) ?? []
    const count = cases[0]?.count ?? 0
    const open = openAlerts.find((alert) => alert.kind === kind)
    const occasion = occasionOf(count, open, now)
    if (occasion) {
      const next = count > 0 ? { kind, since: open?.since ?? now, alertedAt: now, count } : undefined
      const alert = await composeAlert(runtime, kind, cases, open, now)
      statements.push(
        ...replaceOpenAlert(kind, open, next),
        insertNotice({ ...alert, subject: PREFIXES[occasion] + alert.subject }, now),
      )
    } else if (open && isMuchMore(open.count ?? 0, count)) {
      // What is left of a large outage must not hide the next one.
      statements.push(...replaceOpenAlert(kind, open, { ...open, count }))
    }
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

function composeAlert(
  runtime: Runtime,
  kind: ConcernKind,
  cases: ListedCase[],
  open: OpenAlert | undefined,
  now: number,
): Promise<NewNotice> {
  const { name, headline, noun = 'resource', advice } = CONCERNS[kind]
  const { count = 0, detail } = cases[0] ?? {}
  const draft = { kind, organizationId: TO_OPERATOR, cause: [now, count], path: '/admin' }
  const began = open ? `It was first seen at ${isoOf(open.since)}.` : ''
  if (count === 0)
    return composeNotice(runtime, { ...draft, headline: name, paragraphs: [`This is over: ${name}.`, began] })

  const what = headline(`${count >= MOST_COUNTED ? 'at least ' : ''}${countOf(count, noun)}`)
  const ids = [
    ...new Set(cases.flatMap(({ resourceId, organizationId }) => resourceId ?? organizationId ?? [])),
  ].join(', ')
  const paragraphs = [
    `${runtime.productName}: ${what}.`,
    detail ? `For example: ${detail}` : '',
    ids && `It concerns ${ids}${count > cases.length ? ', among others' : ''}.`,
    began,
    advice,
    `The runbook is under "${kind}" in docs/guides/alerts.md.`,
  ]
  return composeNotice(runtime, { ...draft, headline: what, paragraphs })
}

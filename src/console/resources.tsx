// One resource's page. Nothing here opens a sealed value.

import type { Context, Handler } from 'hono'
import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { listUsage } from '../billing/corrections/correction-sql.ts'
import { findResource } from '../db/resource-lookup-sql.ts'
import { firstRow } from '../db/results.ts'
import { badRequest } from '../lib/http-errors.ts'
import { parse } from '../lib/parse.ts'
import { countOf } from '../lib/quantity.ts'
import { typedValueOf } from '../lib/text.ts'
import { formatTime, monthOf, SECOND } from '../lib/time.ts'
import type { ResourceRecord } from '../model/record.ts'
import { awaitsAcceptance, isOverSpendingLimit } from '../model/record.ts'
import { noSuchExtension } from '../model/refusals.ts'
import * as actions from '../operator/actions.ts'
import type { Operator } from '../operator/audit.ts'
import { previewResourceMove } from '../operator/fleet/preview-move.ts'
import { correctionReport } from '../operator/reports.ts'
import type { NamedRecord } from '../operator/search-sql.ts'
import { findNamedResources } from '../operator/search-sql.ts'
import type { WebhookRecord } from '../outbox/webhooks/webhook-sql.ts'
import { findErrors } from '../resources/errors/error-sql.ts'
import { canRetry, phaseOf } from '../resources/phase.ts'
import { describeCorrection } from '../ui/corrections.ts'
import { isConfirmed, NOT_CONFIRMED } from '../ui/delete-form.tsx'
import type { Refused } from '../ui/forms.tsx'
import { RefusalNotice, refusedIn } from '../ui/forms.tsx'
import { findHistory, History } from '../ui/history.tsx'
import { daysOfMonth, monthAskedFor } from '../ui/month.tsx'
import { Action, Badge, Facts, Live, Notice, Time } from '../ui/parts.tsx'
import { planNameOf } from '../ui/plan-names.ts'
import { statusLabelOf } from '../ui/status-label.ts'
import { Errors } from './errors.tsx'
import { MoveForm } from './fleet.tsx'
import { formsOf } from './form-handler.ts'
import type { ConsoleEnv } from './frame.tsx'
import { organizationUrl, resourceUrl } from './frame.tsx'
import { OrganizationName } from './names.tsx'
import { KeptForms, LiveForms } from './resource-forms.tsx'
import { rotationOf } from './rotation.tsx'
import { correctionOf, previewCorrection, Usage } from './usage.tsx'

function factsOf(c: Context<ConsoleEnv>, record: NamedRecord): Record<string, Child> {
  const times = {
    Created: record.createdAt,
    'Next reconcile': record.dueAt,
    'Reported gone': record.goneAt,
    Orphaned: record.disownedAt,
    'Unbilled since': record.unbilledSince,
    Deleted: record.deletedAt,
  }
  const shownTimes = Object.entries(times).flatMap(([name, at]) =>
    at === undefined ? [] : [[name, <Time at={at} />]],
  )
  return {
    Status: <Badge state={statusLabelOf(record)} />,
    Phase: <code>{phaseOf(record).name}</code>,
    Id: <code>{record.id}</code>,
    Organization: (
      <OrganizationName console={c.var.console} id={record.organizationId} name={record.organizationName} />
    ),
    Plan: planNameOf(c.var.runtime.plans, record),
    Regions: [record.primaryRegion ?? 'Any', ...JSON.parse(record.readRegions)].join(', '),
    ...Object.fromEntries(shownTimes),
  }
}

function Warnings({ record }: { record: ResourceRecord }): Child {
  const phase = phaseOf(record)
  const isLive = phase.stage === 'live'
  const warnings = [
    phase.name === 'deletionHeld' &&
      `The backend reports it gone, and the deletion is held. ${phase.reason} Deleting it confirms that.`,
    phase.name === 'deletionWaiting' &&
      `The backend reports it gone. It is deleted at ${formatTime(phase.until)}, unless the backend finds it again.`,
    phase.name === 'kept' &&
      `It is deleted, and its data is kept until ${formatTime(phase.until)}. Until then, whoever has ADMIN_TOKEN can restore it.`,
    isLive &&
      awaitsAcceptance(record) &&
      `Fly.io has ${record.disownedAt === undefined ? 'not accepted it yet' : 'refused it'}, so it is not charged. Its data stays.`,
    isLive &&
      isOverSpendingLimit(record) &&
      'Its organization has reached its spending limit, so its usage is stopped.',
    isLive && record.rotation !== undefined && 'New credentials are on their way.',
    isLive && record.rotationError,
    isLive &&
      record.configChangedAt !== undefined &&
      `Its config changed at ${formatTime(record.configChangedAt)}, and no admin has confirmed that their app has the new one.`,
  ]
  return (
    <>
      {record.errorMessage && <Notice tone="bad">{record.errorMessage}</Notice>}
      {warnings.map((warning) => warning && <Notice tone="warn">{warning}</Notice>)}
    </>
  )
}

/** Whether a step is under way or about to be, or Fly is about to hear of one. */
const isBusy = ({ status, leaseId, dueAt = Infinity }: ResourceRecord, webhooks: WebhookRecord[]): boolean =>
  status === 'pending' ||
  leaseId !== undefined ||
  dueAt <= Date.now() + 10 * SECOND ||
  webhooks.some(({ state }) => state === 'pending')

async function resourcePage(c: Context<ConsoleEnv>, refused?: Refused): Promise<Response> {
  const { runtime, console } = c.var
  const id = c.req.param('id') ?? ''
  const start = monthAskedFor(c)
  const { from, to } = daysOfMonth(start)
  const { record, errors, usage, ...history } = await runtime.db.batch({
    record: firstRow(findNamedResources([id])),
    errors: findErrors(id),
    usage: listUsage(id, from, to),
    ...findHistory(id),
  })
  // An order that `validate` or `credentials` failed on has an error, but no resource.
  if (!record && errors.length > 0) return console.render(id, <Errors errors={errors} />)
  if (!record) throw noSuchExtension()
  const url = resourceUrl(console, id)
  const phase = phaseOf(record)
  const isChanging = !refused && isBusy(record, history.webhooks)
  const billUrl = `${organizationUrl(console, record.organizationId)}?${new URLSearchParams({ month: monthOf(start), resource: id })}#bill`
  return console.render(
    record.name,
    <>
      <RefusalNotice refused={refused} />
      <Live id="state" isChanging={isChanging}>
        <Warnings record={record} />
        <section class="card">
          <Facts facts={factsOf(c, record)} />
          <div class="inline">
            {console.canAct && record.status !== 'deleted' && (
              <Action url={`${url}/refresh`}>Reconcile now</Action>
            )}
            {console.canAct && canRetry(record) && <Action url={`${url}/retry`}>Retry</Action>}
            <a href={billUrl}>Its lines on the bill</a>
          </div>
        </section>
        <Errors errors={errors} />
      </Live>
      {console.canAct && phase.name === 'kept' && <KeptForms url={url} record={record} />}
      {record.readyAt !== undefined && (
        <Usage {...{ c, url, start, usage }} refused={refusedIn('correction', refused)} />
      )}
      <Live id="history" isChanging={isChanging}>
        <History rows={history} />
      </Live>
      {console.canAct && phase.stage === 'live' && <LiveForms {...{ runtime, url, record, refused }} />}
    </>,
    refused ? 400 : 200,
  )
}

const form = formsOf(resourcePage, resourceUrl)

const button = (
  action: (operator: Operator, id: string) => Promise<void>,
  words: string,
): Handler<ConsoleEnv> =>
  form('button', async (c, id) => {
    await action(c.var.operator, id)
    return words
  })

/** For an action that needs the resource's name typed. */
const confirmed = (
  action: (operator: Operator, id: string) => Promise<void>,
  words: string,
): Handler<ConsoleEnv> =>
  form('confirmation', async (c, id) => {
    const record = await c.var.runtime.db.first(findResource(id))
    if (record && !(await isConfirmed(c, record))) throw badRequest(NOT_CONFIRMED)
    await action(c.var.operator, id)
    return words
  })

export const resourcePages = (): Hono<ConsoleEnv> =>
  new Hono<ConsoleEnv>()
    .basePath('/resources/:id')
    .get('/', (c) => resourcePage(c))
    .post('/refresh', button(actions.refresh, 'It is being reconciled.'))
    .post('/retry', button(actions.retry, 'It is being retried.'))
    .post('/resume', button(actions.resume, 'It resumes as soon as the backend reports it ready.'))
    .post('/restore', button(actions.restore, 'It is restored, and is being announced to Fly.io.'))
    .post('/purge', confirmed(actions.purge, 'Its data is being destroyed.'))
    .post('/delete', confirmed(actions.remove, 'Its charges have ended, and Fly.io is being told.'))
    .post(
      '/suspend',
      form('suspend', async (c, id, typed) => {
        await actions.suspend(c.var.operator, id, parse(actions.suspensionRequest, typed).reason)
        return 'It is suspended.'
      }),
    )
    .post(
      '/rotate',
      form('rotate', async (c, id, typed) => {
        const request = rotationOf(typed)
        await actions.rotate(c.var.operator, id, request)
        const end =
          request.overlap_hours === 0 ? 'at once' : `only after ${countOf(request.overlap_hours, 'hour')}`
        return `Its credentials are being replaced, and the old ones stop working ${end}. Its admins get a notice that says what to do.`
      }),
    )
    .post(
      '/options',
      form('options', async (c, id, { option = '', value = '' }) => {
        const { options } = parse(actions.optionsRequest, {
          options: { [option]: typedValueOf(value.trim()) },
        })
        await actions.setOptions(c.var.operator, id, options)
        return `The option ${option} is set.`
      }),
    )
    .get(
      '/plan',
      form('plan', async (c, id, { to = '' }) => {
        const { runtime, console } = c.var
        const preview = await previewResourceMove(runtime, id, to)
        return console.render(
          'Move to another plan',
          <MoveForm preview={preview} url={`${resourceUrl(console, id)}/plan`} />,
        )
      }),
    )
    .post(
      '/plan',
      form('plan', async (c, id, { to = '' }) => {
        await actions.moveResource(c.var.operator, id, to)
        return `It is moving to ${to}.`
      }),
    )
    .get('/usage-corrections', form('correction', previewCorrection))
    .post(
      '/usage-corrections',
      form('correction', async (c, id, typed) => {
        const correction = await actions.correct(c.var.operator, id, correctionOf(typed))
        return `Corrected: ${describeCorrection(correctionReport(correction))}`
      }),
    )

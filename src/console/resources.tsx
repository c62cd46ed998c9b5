// One resource's page. Nothing here opens a sealed value.

import type { Context, Handler } from 'hono'
import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { findLiveResource, findResource } from '../db/resource-lookup-sql.ts'
import { firstRow } from '../db/results.ts'
import { readForm } from '../http/body.ts'
import { parse } from '../lib/parse.ts'
import type { ResourceRecord } from '../model/record.ts'
import { awaitsAcceptance } from '../model/record.ts'
import { noSuchExtension } from '../model/refusals.ts'
import * as actions from '../operator/actions.ts'
import type { Operator } from '../operator/audit.ts'
import { previewResourceMove } from '../operator/fleet/preview-move.ts'
import type { BackendError } from '../resources/errors/error-sql.ts'
import { findErrors, isStillFailing } from '../resources/errors/error-sql.ts'
import { canRetry, phaseOf } from '../resources/phase.ts'
import { DeleteForm, describeDeletion, isConfirmed, NOT_CONFIRMED } from '../ui/delete-form.tsx'
import { refusalOf } from '../ui/forms.ts'
import { findHistory, History } from '../ui/history.tsx'
import { Action, Badge, Card, Facts, Notice, Select, Table, Time } from '../ui/parts.tsx'
import { planNameOf } from '../ui/plan-names.ts'
import { statusLabelOf } from '../ui/status-label.ts'
import { MoveForm } from './fleet.tsx'
import type { ConsoleEnv } from './frame.tsx'
import { organizationUrl, resourceUrl } from './frame.tsx'
import { CorrectionForm } from './usage.tsx'

const Errors = ({ errors }: { errors: BackendError[] }): Child =>
  errors.length > 0 && (
    <Card title="The backend's last errors">
      <Table
        columns={['When', 'In', 'Error', 'State']}
        empty=""
        rows={errors.map((error) => [
          <Time at={error.failedAt} />,
          error.source,
          error.error,
          isStillFailing(error, Date.now()) ? (
            <span>
              Failing since <Time at={error.failingSince} />
            </span>
          ) : (
            'Over'
          ),
        ])}
      />
    </Card>
  )

const Suspension = ({ url, record }: { url: string; record: ResourceRecord }): Child => (
  <Card title="Suspension">
    {record.operatorSuspension === undefined ? (
      <form class="inline" method="post" action={`${url}/suspend`}>
        <label class="wide">
          Reason, which the customer reads <input name="reason" maxlength={255} required />
        </label>
        <button class="bad" type="submit">
          Suspend
        </button>
      </form>
    ) : (
      <>
        <p>You have suspended it: {record.operatorSuspension}</p>
        <Action url={`${url}/resume`}>Resume</Action>
      </>
    )}
  </Card>
)

const Kept = ({ url, name, until }: { url: string; name: string; until: number }): Child => (
  <Card title="Kept data">
    <p>
      It is deleted, and its data is kept until <Time at={until} />. Restoring it brings back its keys and
      tokens, and announces it to Fly.io. It is billed from when Fly.io accepts it.
    </p>
    <Action url={`${url}/restore`}>Restore</Action>
    <p>Purging destroys the data now. It cannot be undone.</p>
    <DeleteForm url={`${url}/purge`} name={name} verb="Purge the data" />
  </Card>
)

function factsOf(c: Context<ConsoleEnv>, record: ResourceRecord): Record<string, Child> {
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
    Organization: <a href={organizationUrl(c.var.console, record.organizationId)}>{record.organizationId}</a>,
    Plan: planNameOf(c.var.runtime.plans, record),
    Regions: [record.primaryRegion ?? 'Any', ...JSON.parse(record.readRegions)].join(', '),
    ...Object.fromEntries(shownTimes),
  }
}

async function resourcePage(c: Context<ConsoleEnv>, refusal?: string): Promise<Response> {
  const { runtime, console } = c.var
  const id = c.req.param('resourceId') ?? ''
  const { record, errors, ...history } = await runtime.db.batch({
    record: firstRow(findResource(id)),
    errors: findErrors(id),
    ...findHistory(id),
  })
  // An order that `validate` or `credentials` failed on has an error, but no resource.
  if (!record && errors.length > 0) return console.render(id, <Errors errors={errors} />)
  if (!record) throw noSuchExtension()

  const url = resourceUrl(console, id)
  const phase = phaseOf(record)
  const otherPlans = Object.keys(runtime.plans).filter((plan) => plan !== record.plan)
  return console.render(
    record.name,
    <>
      {refusal && <Notice tone="bad">{refusal}</Notice>}
      {record.errorMessage && <Notice tone="bad">{record.errorMessage}</Notice>}
      {phase.name === 'deletionHeld' && (
        <Notice tone="warn">
          The backend reports it gone, and the deletion is held. {phase.reason} To confirm, delete it below.
        </Notice>
      )}
      {phase.name === 'deletionWaiting' && (
        <Notice tone="warn">
          The backend reports it gone. It is deleted at <Time at={phase.until} />, unless the backend finds it
          again.
        </Notice>
      )}
      {phase.stage === 'live' && awaitsAcceptance(record) && (
        <Notice tone="warn">
          Fly.io has {record.disownedAt === undefined ? 'not accepted it yet' : 'refused it'}, so it is not
          charged. Its data stays.
        </Notice>
      )}
      {phase.name === 'kept' && <Kept url={url} name={record.name} until={phase.until} />}
      <section class="card">
        <Facts facts={factsOf(c, record)} />
        <div class="inline">
          {record.status !== 'deleted' && <Action url={`${url}/refresh`}>Reconcile now</Action>}
          {canRetry(record) && <Action url={`${url}/retry`}>Retry</Action>}
        </div>
      </section>
      <Errors errors={errors} />
      <History rows={history} />
      {record.readyAt !== undefined && <CorrectionForm url={url} plans={runtime.plans} />}
      {phase.stage === 'live' && (
        <>
          {otherPlans.length > 0 && (
            <Card title="Move to another plan">
              <form class="inline" method="get" action={`${url}/plan`}>
                <Select label="Plan" name="to" options={otherPlans} />
                <button type="submit">Preview the move</button>
              </form>
            </Card>
          )}
          <Suspension url={url} record={record} />
          <section class="card" id="delete">
            <h2>Delete</h2>
            <p>
              {describeDeletion(runtime.backend, 'You can restore it until then.')}
              {record.isProtected
                ? ' The customer has turned on deletion protection, which this overrides.'
                : ''}
            </p>
            <DeleteForm url={`${url}/delete`} name={record.name} />
          </section>
        </>
      )}
    </>,
    refusal ? 400 : 200,
  )
}

/** A handler for a form on the resource's page. It leads back there, with the reason if the action is refused. */
const act =
  (
    action: (operator: Operator, id: string, form: Record<string, string | undefined>) => Promise<unknown>,
  ): Handler<ConsoleEnv> =>
  async (c): Promise<Response> => {
    const id = c.req.param('resourceId') ?? ''
    const form = await readForm(c)
    const refusal = await refusalOf(() => action(c.var.operator, id, form))
    return refusal ? resourcePage(c, refusal) : c.redirect(resourceUrl(c.var.console, id), 303)
  }

export const resourcePages = new Hono<ConsoleEnv>()
  .basePath('/resources/:resourceId')
  .get('/', (c) => resourcePage(c))
  .post('/refresh', act(actions.refresh))
  .post('/retry', act(actions.retry))
  .post('/resume', act(actions.resume))
  .post('/restore', act(actions.restore))
  .post('/purge', async (c) => {
    const record = await c.var.runtime.db.first(findResource(c.req.param('resourceId')))
    if (record && !(await isConfirmed(c, record))) return resourcePage(c, NOT_CONFIRMED)
    return act(actions.purge)(c, async () => {})
  })
  .post(
    '/suspend',
    act((operator, id, form) => actions.suspend(operator, id, parse(actions.suspensionRequest, form).reason)),
  )
  .get('/plan', async (c) => {
    const { runtime, console } = c.var
    const id = c.req.param('resourceId')
    const preview = await previewResourceMove(runtime, id, c.req.query('to') ?? '')
    return console.render(
      'Move to another plan',
      <MoveForm preview={preview} url={`${resourceUrl(console, id)}/plan`} />,
    )
  })
  .post(
    '/plan',
    act((operator, id, { to = '' }) => actions.moveResource(operator, id, to)),
  )
  .post('/delete', async (c) => {
    const { runtime, console, operator } = c.var
    const record = await runtime.db.first(findLiveResource(c.req.param('resourceId')))
    if (!record) throw noSuchExtension()
    if (!(await isConfirmed(c, record))) return resourcePage(c, NOT_CONFIRMED)
    await actions.remove(operator, record.id)
    return c.redirect(resourceUrl(console, record.id), 303)
  })

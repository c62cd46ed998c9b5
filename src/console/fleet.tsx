// Actions on many resources at once, and the progress of their jobs.

import type { Context } from 'hono'
import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { findPrices } from '../billing/plans/price-sql.ts'
import { badRequest } from '../lib/http-errors.ts'
import { parse } from '../lib/parse.ts'
import { countOf } from '../lib/quantity.ts'
import { canRotate } from '../model/backend.ts'
import * as actions from '../operator/actions.ts'
import type { FleetJob } from '../operator/fleet/job-sql.ts'
import { listJobs } from '../operator/fleet/job-sql.ts'
import type { MovePreview } from '../operator/fleet/preview-move.ts'
import { fleetMoveRequest, previewFleetMove } from '../operator/fleet/preview-move.ts'
import { countMatching } from '../operator/fleet/target-sql.ts'
import { NO_MATCH } from '../operator/reports.ts'
import type { ResourceFilter } from '../operator/search-sql.ts'
import { LISTED_STATUSES, resourceFilter } from '../operator/search-sql.ts'
import type { Runtime } from '../runtime.ts'
import type { Refused, Typed } from '../ui/forms.tsx'
import { Field, RefusalNotice, refusedIn } from '../ui/forms.tsx'
import { Card, Live, Select } from '../ui/parts.tsx'
import { describeMove } from '../ui/plan-move.ts'
import { formsOf } from './form-handler.ts'
import type { ConsoleEnv, OperatorConsole } from './frame.tsx'
import { isJobBusy, JobTable } from './jobs.tsx'
import { RotationFields, RotationPreview, rotationOf } from './rotation.tsx'

const MOST_JOBS = 20

export const MoveForm = ({ preview, url }: { preview: MovePreview; url: string }): Child => (
  <form class="card" method="post" action={url}>
    <p>{describeMove(preview)}</p>
    <p class="muted">
      Nothing has been moved yet. Once the new plan runs, its customer gets a notice and pays the new price.
    </p>
    <input type="hidden" name="from" value={preview.from} />
    <input type="hidden" name="to" value={preview.to} />
    <button class="primary" type="submit">
      Move {countOf(preview.resources, 'resource')}
    </button>
  </form>
)

interface FormsProps {
  console: OperatorConsole
  runtime: Runtime
  /** Resources may still be on a plan that is no longer declared. */
  knownPlans: string[]
  refused?: Refused
}

const FilterFields = ({ knownPlans, refused }: Pick<FormsProps, 'knownPlans' | 'refused'>): Child => (
  <>
    <Select label="Plan" name="plan" options={knownPlans} value={refused?.typed.plan} any="Any" />
    <Select
      label="Status"
      name="status"
      options={LISTED_STATUSES.filter((status) => status !== 'deleted')}
      value={refused?.typed.status}
      any="Any"
    />
    <Field label="Organization id, if only one" name="organization_id" isWide isOptional refused={refused} />
  </>
)

function FleetForms({ console, runtime, knownPlans, refused }: FormsProps): Child {
  const declared = Object.keys(runtime.plans)
  const move = refusedIn('move', refused)?.typed
  return (
    <>
      <Card title="Refresh">
        <p class="muted">
          Reconciles every resource that matches, a few at a time, such as after a deploy that changes a
          limit.
        </p>
        <form class="inline" method="post" action={console.url('/refresh')}>
          <FilterFields knownPlans={knownPlans} refused={refusedIn('refresh', refused)} />
          <button type="submit">Refresh</button>
        </form>
      </Card>
      <Card title="Move everyone on a plan">
        <form class="inline" method="get" action={console.url('/plan-moves')}>
          <Select label="From" name="from" options={knownPlans} value={move?.from} />
          <Select label="To" name="to" options={declared} value={move?.to ?? declared[1]} />
          <button type="submit">Preview the move</button>
        </form>
      </Card>
      {canRotate(runtime.backend) && (
        <Card title="Rotate credentials">
          <form class="stack" method="get" action={console.url('/rotations')}>
            <div class="inline">
              <FilterFields knownPlans={knownPlans} refused={refusedIn('rotate', refused)} />
            </div>
            <div class="inline">
              <RotationFields refused={refusedIn('rotate', refused)} />
              <button type="submit">Preview the rotation</button>
            </div>
          </form>
        </Card>
      )}
      <Card title="Withdraw a mistyped price">
        <p class="muted">
          A deployed price starts at the next midnight. Deploy the right price, and this gives it to the days
          that are still open too.
        </p>
        <form class="inline" method="post" action={console.url('/withdraw-price')}>
          <Select label="Plan to reprice" name="plan" options={declared} />
          <button type="submit">Use the deployed price now</button>
        </form>
      </Card>
    </>
  )
}

async function fleetPage(c: Context<ConsoleEnv>, refused?: Refused): Promise<Response> {
  const { runtime, console } = c.var
  const { jobs, priceRows } = await runtime.db.batch({
    jobs: listJobs(Date.now(), MOST_JOBS),
    priceRows: findPrices(),
  })
  const knownPlans = [...new Set([...Object.keys(runtime.plans), ...priceRows.map(({ plan }) => plan)])]
  return console.render(
    'Fleet',
    <>
      <RefusalNotice refused={refused} />
      <Live id="jobs" isChanging={!refused && jobs.some(isJobBusy)}>
        <Card title="Jobs">
          <JobTable console={console} jobs={jobs} />
        </Card>
      </Live>
      {console.canAct && <FleetForms {...{ console, runtime, knownPlans, refused }} />}
    </>,
    refused ? 400 : 200,
  )
}

async function matchingFilter(
  { db }: Runtime,
  { plan, status, organization_id: typed }: Typed,
): Promise<ResourceFilter> {
  const filter = parse(resourceFilter, { plan, status, organization_id: typed?.trim() })
  if (!(await db.first(countMatching(filter)))?.resources) throw badRequest(NO_MATCH)
  return filter
}

async function previewMove(runtime: Runtime, typed: Typed): Promise<MovePreview> {
  const { from, to } = parse(fleetMoveRequest, { from: typed.from, to: typed.to })
  const preview = await previewFleetMove(runtime, from, to)
  if (preview.resources === 0) throw badRequest(`No resource is on the plan ${from}.`)
  return preview
}

const form = formsOf(fleetPage, (console) => console.url('/fleet'))
const started = ({ total }: FleetJob): string => `The job has started, for ${countOf(total, 'resource')}.`

export const fleetPages = (): Hono<ConsoleEnv> =>
  new Hono<ConsoleEnv>()
    .get('/fleet', (c) => fleetPage(c))
    .post(
      '/refresh',
      form('refresh', async (c, _id, typed) =>
        started(await actions.refreshFleet(c.var.operator, await matchingFilter(c.var.runtime, typed))),
      ),
    )
    .get(
      '/plan-moves',
      form('move', async (c, _id, typed) => {
        const { runtime, console } = c.var
        return console.render(
          'Move to another plan',
          <MoveForm preview={await previewMove(runtime, typed)} url={console.url('/plan-moves')} />,
        )
      }),
    )
    .post(
      '/plan-moves',
      form('move', async (c, _id, typed) => {
        const { from, to } = await previewMove(c.var.runtime, typed)
        return started(await actions.moveFleet(c.var.operator, from, to))
      }),
    )
    .get(
      '/rotations',
      form('rotate', async (c, _id, typed) => {
        const { runtime, console, operator } = c.var
        const request = { ...rotationOf(typed), ...(await matchingFilter(runtime, typed)) }
        const rotation = await actions.rotateFleet(operator, { ...request, dry_run: true })
        return console.render(
          'Rotate credentials',
          <RotationPreview url={console.url('/rotations')} request={request} rotation={rotation} />,
        )
      }),
    )
    .post(
      '/rotations',
      form('rotate', async (c, _id, typed) => {
        const request = { ...rotationOf(typed), ...(await matchingFilter(c.var.runtime, typed)) }
        return started((await actions.rotateFleet(c.var.operator, request)).job as FleetJob)
      }),
    )

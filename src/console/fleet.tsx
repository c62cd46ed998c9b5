// Actions on many resources at once, and the progress of their jobs.

import type { Context } from 'hono'
import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { findPrices } from '../billing/plans/price-sql.ts'
import { readForm } from '../http/body.ts'
import { parse } from '../lib/parse.ts'
import { countOf } from '../lib/quantity.ts'
import * as actions from '../operator/actions.ts'
import type { FleetJob } from '../operator/fleet/job-sql.ts'
import { listJobs } from '../operator/fleet/job-sql.ts'
import type { MovePreview } from '../operator/fleet/preview-move.ts'
import { fleetMoveRequest, previewFleetMove } from '../operator/fleet/preview-move.ts'
import { jobReport } from '../operator/reports.ts'
import { LISTED_STATUSES, resourceFilter } from '../operator/search-sql.ts'
import { Action, Badge, Card, Live, Select, Table, Time } from '../ui/parts.tsx'
import { describeMove } from '../ui/plan-move.ts'
import type { ConsoleEnv, OperatorConsole } from './frame.tsx'

const MOST_JOBS = 20

export const MoveForm = ({ preview, url }: { preview: MovePreview; url: string }): Child => (
  <form class="card" method="post" action={url}>
    <p>{describeMove(preview)}</p>
    <p class="muted">
      Nothing has been moved yet. Each customer gets a notice, and pays the new price once the new plan runs.
    </p>
    <input type="hidden" name="from" value={preview.from} />
    <input type="hidden" name="to" value={preview.to} />
    <button class="primary" type="submit">
      Move {countOf(preview.resources, 'resource')}
    </button>
  </form>
)

function jobRow(console: OperatorConsole, job: FleetJob): Child[] {
  const { id, task, state, total, done, skipped, last_error: lastError } = jobReport(job)
  return [
    <Time at={job.createdAt} />,
    task,
    <span>
      <progress
        aria-label={task}
        max={Math.max(total, 1)}
        value={state === 'finished' ? Math.max(total, 1) : done + skipped}
      />{' '}
      {done} of {total}
      {skipped > 0 && <span class="block warn">{`${skipped} skipped, the last being ${lastError}`}</span>}
    </span>,
    state === 'running' ? (
      <Action url={console.url(`/jobs/${id}/cancel`)} label={`Cancel: ${task}`}>
        Cancel
      </Action>
    ) : (
      <Badge state={state} />
    ),
  ]
}

const backToFleet = (c: Context<ConsoleEnv>): Response => c.redirect(c.var.console.url('/fleet'), 303)

export const fleetPages = new Hono<ConsoleEnv>()
  .get('/fleet', async (c) => {
    const { runtime, console } = c.var
    const { jobs, priceRows } = await runtime.db.batch({
      jobs: listJobs(Date.now(), MOST_JOBS),
      priceRows: findPrices(),
    })
    const declared = Object.keys(runtime.plans)
    // Resources may still be on a plan that is no longer declared.
    const known = [...new Set([...declared, ...priceRows.map(({ plan }) => plan)])]
    return console.render(
      'Fleet',
      <>
        <Card title="Refresh">
          <p class="muted">
            Reconciles every resource that matches, a few at a time, such as after a deploy that changes a
            limit.
          </p>
          <form class="inline" method="post" action={console.url('/refresh')}>
            <Select label="Plan" name="plan" options={known} any="Any" />
            <Select
              label="Status"
              name="status"
              options={LISTED_STATUSES.filter((status) => status !== 'deleted')}
              any="Any"
            />
            <label class="wide">
              Organization id, if only one <input name="organization_id" autocapitalize="off" />
            </label>
            <button type="submit">Refresh</button>
          </form>
        </Card>
        <Card title="Move everyone on a plan">
          <form class="inline" method="get" action={console.url('/plan-moves')}>
            <Select label="From" name="from" options={known} />
            <Select label="To" name="to" options={declared} value={declared[1]} />
            <button type="submit">Preview the move</button>
          </form>
        </Card>
        <Card title="Withdraw a mistyped price">
          <p class="muted">
            A deployed price starts at the next midnight. Deploy the right price, and this gives it to the
            days that are still open too.
          </p>
          <form class="inline" method="post" action={console.url('/withdraw-price')}>
            <Select label="Plan to reprice" name="plan" options={declared} />
            <button type="submit">Use the deployed price now</button>
          </form>
        </Card>
        <Live id="jobs" isChanging={jobs.some(({ state }) => state === 'running')}>
          <Card title="Jobs">
            <Table
              numeric
              columns={['Started', 'Job', 'Progress', 'State']}
              empty="No job has run lately."
              rows={jobs.map((job) => jobRow(console, job))}
            />
          </Card>
        </Live>
      </>,
    )
  })
  .post('/refresh', async (c) => {
    const { organization_id: typed, ...chosen } = await readForm(c)
    await actions.refreshFleet(
      c.var.operator,
      parse(resourceFilter, { ...chosen, organization_id: typed?.trim() }),
    )
    return backToFleet(c)
  })
  .get('/plan-moves', async (c) => {
    const { runtime, console } = c.var
    const { from, to } = parse(fleetMoveRequest, c.req.query())
    const preview = await previewFleetMove(runtime, from, to)
    return console.render(
      'Move to another plan',
      <MoveForm preview={preview} url={console.url('/plan-moves')} />,
    )
  })
  .post('/plan-moves', async (c) => {
    const { from, to } = parse(fleetMoveRequest, await readForm(c))
    // The preview is what refuses a move that makes no sense.
    await previewFleetMove(c.var.runtime, from, to)
    await actions.moveFleet(c.var.operator, from, to)
    return backToFleet(c)
  })
  .post('/jobs/:jobId/cancel', async (c) => {
    await actions.cancelJob(c.var.operator, c.req.param('jobId'))
    return backToFleet(c)
  })

// The progress of fleet jobs, and the resources behind each count.

import type { Context } from 'hono'
import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { firstRow } from '../db/results.ts'
import { parse } from '../lib/parse.ts'
import * as actions from '../operator/actions.ts'
import { CONCERNS } from '../operator/attention/concerns.ts'
import type { FleetJob } from '../operator/fleet/job-sql.ts'
import { findJob } from '../operator/fleet/job-sql.ts'
import { noSuchJob } from '../operator/fleet/jobs.ts'
import { listTargets, targetQuery } from '../operator/fleet/target-sql.ts'
import { jobReport } from '../operator/reports.ts'
import type { Refused } from '../ui/forms.tsx'
import { RefusalNotice } from '../ui/forms.tsx'
import { Action, Badge, Card, Live, NextPage, Notice, Table, Time } from '../ui/parts.tsx'
import { formsOf } from './form-handler.ts'
import type { ConsoleEnv, OperatorConsole } from './frame.tsx'
import { jobUrl } from './frame.tsx'
import { NAME_COLUMNS, nameCells } from './names.tsx'

const PAGE = 100

export const isJobBusy = ({ dueAt }: FleetJob): boolean => dueAt !== undefined

function Progress({ console, job }: { console: OperatorConsole; job: FleetJob }): Child {
  const { id, task, total, done, failed, skipped, waiting, note } = jobReport(job)
  const countLink = (outcome: string, count: number, tone?: string): Child => (
    <a class={tone} href={`${jobUrl(console, id)}?outcome=${outcome}`}>
      {count} {outcome}
    </a>
  )
  return (
    note ?? (
      <span>
        <progress aria-label={task} max={total} value={done} /> {countLink('done', done)} of {total}
        {failed > 0 && countLink('failed', failed, 'block bad')}
        {skipped > 0 && countLink('skipped', skipped, 'block warn')}
        {waiting > 0 && countLink('waiting', waiting, 'block')}
      </span>
    )
  )
}

function Controls({ console, job }: { console: OperatorConsole; job: FleetJob }): Child {
  const { id, task, state } = jobReport(job)
  const url = jobUrl(console, id)
  return (
    <span>
      <Badge state={state === 'finished' && job.failed > 0 ? 'finished with failures' : state} />{' '}
      {console.canAct && state === 'paused' && (
        <Action url={`${url}/resume`} label={`Resume: ${task}`}>
          Resume
        </Action>
      )}{' '}
      {console.canAct && (state === 'paused' || state === 'running') && (
        <Action url={`${url}/cancel`} label={`Cancel: ${task}`}>
          Cancel
        </Action>
      )}
    </span>
  )
}

export const JobTable = ({ console, jobs }: { console: OperatorConsole; jobs: FleetJob[] }): Child => (
  <Table
    columns={['Started', 'Job', 'Progress', 'State']}
    empty="No job has run lately."
    rows={jobs.map((job) => [
      <Time at={job.createdAt} />,
      <a href={jobUrl(console, job.id)}>{jobReport(job).task}</a>,
      <Progress console={console} job={job} />,
      <Controls console={console} job={job} />,
    ])}
  />
)

async function jobPage(c: Context<ConsoleEnv>, refused?: Refused): Promise<Response> {
  const { runtime, console } = c.var
  const id = c.req.param('id') ?? ''
  const query = parse(targetQuery, c.req.query())
  const { job, targets } = await runtime.db.batch({
    job: firstRow(findJob(id)),
    targets: listTargets(id, query, PAGE),
  })
  if (!job) throw noSuchJob()
  return console.render(
    jobReport(job).task,
    <Live id="job" isChanging={!refused && isJobBusy(job)}>
      <RefusalNotice refused={refused} />
      {job.state === 'paused' && <Notice tone="bad">{CONCERNS['paused-jobs'].advice}</Notice>}
      <section class="card">
        <JobTable console={console} jobs={[job]} />
      </section>
      <Card title={query.outcome ? `Resources: ${query.outcome}` : 'Resources'}>
        <Table
          columns={[...NAME_COLUMNS, 'Outcome', 'Why']}
          empty="There are none."
          rows={targets.map((target) => [
            ...nameCells(console, target),
            <Badge state={target.outcome} />,
            target.detail,
          ])}
        />
        <NextPage query={c.req.query()} after={targets[PAGE - 1]?.id} />
      </Card>
    </Live>,
    refused ? 400 : 200,
  )
}

const form = formsOf(jobPage, jobUrl)

export const jobPages = (): Hono<ConsoleEnv> =>
  new Hono<ConsoleEnv>()
    .basePath('/jobs/:id')
    .get('/', (c) => jobPage(c))
    .post(
      '/cancel',
      form('cancel', async (c, id) => {
        await actions.cancelJob(c.var.operator, id)
        return 'The job is cancelled. It starts on no further resource.'
      }),
    )
    .post(
      '/resume',
      form('resume', async (c, id) => {
        await actions.resumeJob(c.var.operator, id)
        return 'The job goes on. It tries those that failed again at its end.'
      }),
    )

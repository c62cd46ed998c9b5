// The operator's commands for many resources at once.

import { setTimeout as delay } from 'node:timers/promises'
import type { Command } from 'commander'
import { piecesOf } from '../../../src/lib/collections.ts'
import { countOf, parseCount } from '../../../src/lib/quantity.ts'
import type { MovePreview } from '../../../src/operator/fleet/preview-move.ts'
import type { FleetRotation } from '../../../src/operator/fleet/rotations.ts'
import type { JobReport } from '../../../src/operator/reports.ts'
import { describeMove } from '../../../src/ui/plan-move.ts'
import { confirm, progressBar, show } from '../../output.ts'
import type { Context } from '../../settings.ts'
import {
  addCommand,
  allPages,
  callAdmin,
  errorSection,
  listing,
  type Row,
  resourceApiPath,
  resourceIdOf,
  YES,
} from './client.ts'

const CONFIRMED_PER_REQUEST = 20

function describeJob(job: JobReport): string[] {
  const { id, task, state, total, done, failed, skipped, waiting, last_error: lastError, note } = job
  const others = Object.entries({ failed, skipped, waiting }).filter(([, count]) => count > 0)
  const counts = others.map(([outcome, count]) => `${count} ${outcome}`).join(', ')
  return [
    `${task}: ${state}, ${done} of ${total} done (${id}).`,
    note,
    counts && (lastError ? `${counts}, the last being ${lastError}` : `${counts}.`),
    counts && `"flyext admin jobs ${id}" lists the resources.`,
    state === 'paused' && `Mend the cause, and run "flyext admin jobs --resume ${id}".`,
  ].filter((line): line is string => Boolean(line))
}

/** The job runs in the provider, so it goes on if this command is interrupted. */
export async function followJob(
  context: Context,
  started: JobReport,
  { wait }: { wait?: boolean },
): Promise<JobReport> {
  const bar = progressBar(started.task)
  let job = started
  while (wait && job.state === 'running') {
    bar.update(job.done + job.failed + job.skipped, job.total)
    await delay(1000)
    job = await callAdmin(context, 'GET', `/jobs/${job.id}`)
  }
  bar.end()
  return job
}

const NO_WAIT = ['--no-wait', 'start the job, and do not follow it'] as const

const withFilters = (command: Command): Command =>
  command
    .option('--all', 'every live resource')
    .option('--plan <plan>', 'those on this plan')
    .option('--status <status>', 'those with this status')
    .option('--organization <id>', "this organization's")
    .option(...NO_WAIT)

function assertOneOrMany(name: string | undefined, command: Command): void {
  const { all, plan, status, organization } = command.opts()
  const hasFilter = Boolean(all || plan || status || organization)
  if (hasFilter === (name !== undefined))
    throw new Error('Name one resource, or give --all, --plan, --status or --organization.')
}

async function refreshResources(context: Context, command: Command): Promise<void> {
  const [name] = command.args
  const { plan, status, organization } = command.opts()
  assertOneOrMany(name, command)
  if (name !== undefined) {
    return show(
      context,
      await callAdmin(context, 'POST', `${await resourceApiPath(context, name)}/refresh`),
      ['Queued.'],
    )
  }
  const started = await callAdmin<JobReport>(context, 'POST', '/refresh', {
    plan,
    status,
    organization_id: organization,
  })
  const job = await followJob(context, started, command.opts())
  const { failing } = await callAdmin<{ failing?: Row[] }>(context, 'GET', '/status')
  show(context, job, [...describeJob(job), ...errorSection('The backend is failing:', failing)])
}

async function moveResources(context: Context, command: Command): Promise<void> {
  const [name] = command.args
  const { from, to, dryRun } = command.opts()
  if ((from === undefined) === (name === undefined)) throw new Error('Name one resource, or give --from.')
  const reply: MovePreview & { job?: JobReport } =
    name === undefined
      ? await callAdmin(context, 'POST', '/plan-moves', { from, to, dry_run: dryRun })
      : await callAdmin(context, 'POST', `${await resourceApiPath(context, name)}/plan`, {
          plan: to,
          dry_run: dryRun,
        })
  const job = reply.job && (await followJob(context, reply.job, command.opts()))
  const outcome = job ? describeJob(job) : [dryRun ? 'Nothing was moved.' : 'Queued.']
  show(context, { ...reply, job }, [describeMove(reply), ...outcome])
  if (job?.skipped || job?.failed) process.exitCode = 1
}

async function rotateCredentials(context: Context, command: Command): Promise<void> {
  const [name] = command.args
  const { plan, status, organization, reason, overlapHours, dryRun } = command.opts()
  assertOneOrMany(name, command)
  const terms = { reason, overlap_hours: overlapHours && parseCount(overlapHours, '--overlap-hours') }
  if (name !== undefined) {
    if (dryRun) throw new Error('--dry-run is for a filter.')
    const reply = await callAdmin(context, 'POST', `${await resourceApiPath(context, name)}/rotate`, terms)
    return show(context, reply, ['Its credentials are being replaced, and its admins get a notice.'])
  }
  const body = { ...terms, plan, status, organization_id: organization }
  const preview = await callAdmin<FleetRotation>(context, 'POST', '/rotations', { ...body, dry_run: true })
  const counts = `${countOf(preview.resources, 'resource')} of ${countOf(preview.organizations, 'organization')}`
  if (dryRun) return show(context, preview, [`That would rotate ${counts}. Nothing was changed.`])
  await confirm(`Rotate the credentials of ${counts}?`, command.opts())
  const reply = await callAdmin<{ job: JobReport }>(context, 'POST', '/rotations', body)
  const job = await followJob(context, reply.job, command.opts())
  show(context, { ...reply, job }, describeJob(job))
  if (job.skipped || job.failed) process.exitCode = 1
}

async function showJobs(context: Context, command: Command): Promise<void> {
  const [id] = command.args
  const { cancel, resume, outcome } = command.opts()
  if (cancel) await callAdmin(context, 'DELETE', `/jobs/${encodeURIComponent(cancel)}`)
  if (resume) await callAdmin(context, 'POST', `/jobs/${encodeURIComponent(resume)}/resume`)
  if (id !== undefined) {
    const targets = await allPages(context, `/jobs/${encodeURIComponent(id)}/resources`, { outcome })
    return show(context, targets, listing(targets, ['id', 'name', 'organization_name', 'outcome', 'detail']))
  }
  const rows = await allPages(context, '/jobs')
  show(
    context,
    rows,
    listing(rows, ['id', 'created_at', 'task', 'state', 'done', 'failed', 'skipped', 'waiting', 'total']),
  )
}

async function confirmHeldDeletions(context: Context, command: Command): Promise<void> {
  const { all } = command.opts()
  if (!all === (command.args.length === 0)) throw new Error('Give either resources or --all.')
  const ids = all
    ? (await allPages(context, '/held-deletions')).map(({ id }) => String(id))
    : await Promise.all(command.args.map((name) => resourceIdOf(context, name)))

  const total = { deleted: [] as string[], not_held: [] as string[] }
  const bar = progressBar('Deleting')
  for (const some of piecesOf(ids, CONFIRMED_PER_REQUEST)) {
    const result = await callAdmin<typeof total>(context, 'POST', '/held-deletions/confirm', { ids: some })
    total.deleted.push(...result.deleted)
    total.not_held.push(...result.not_held)
    bar.update(total.deleted.length + total.not_held.length, ids.length)
  }
  bar.end()
  const left = total.not_held.length > 0 ? [`Not held, so left alone: ${total.not_held.join(', ')}`] : []
  show(context, total, [`Deleted ${countOf(total.deleted.length, 'resource')}.`, ...left])
}

export function addFleetCommands(admin: Command): void {
  withFilters(
    addCommand(
      admin,
      'refresh [id-or-name]',
      'reconcile one resource, or all that match, a few at a time',
      refreshResources,
    ),
  )

  withFilters(
    addCommand(
      admin,
      'rotate [id-or-name]',
      'replace the credentials of one resource, or of all that match',
      rotateCredentials,
    ),
  )
    .requiredOption('--reason <text>', 'which the customer reads')
    .option('--overlap-hours <hours>', 'how long the old ones still work, from 0 to 720; by default 168')
    .option('--dry-run', 'only count the resources that match')
    .option(...YES)

  addCommand(
    admin,
    'move [id-or-name]',
    'move one resource, or all on a plan, to another plan',
    moveResources,
  )
    .option('--from <plan>', 'move every resource on this plan')
    .requiredOption('--to <plan>', 'the new plan')
    .option('--dry-run', 'only show the counts and the difference in price')
    .option(...NO_WAIT)

  addCommand(admin, 'jobs [id]', "list the jobs with their progress, or one job's resources", showJobs)
    .option('--outcome <outcome>', 'only the resources that are queued, waiting, done, failed or skipped')
    .option('--cancel <id>', 'first stop what is left of this job')
    .option('--resume <id>', 'first resume this paused job')

  addCommand(admin, 'held-deletions', 'list the deletions that wait for you', async (context) => {
    const rows = await allPages(context, '/held-deletions')
    show(context, rows, listing(rows, ['id', 'name', 'organization_id', 'gone_at', 'hold_reason']))
  })

  addCommand(
    admin,
    'confirm-deletions [ids-or-names...]',
    'carry out held deletions',
    confirmHeldDeletions,
  ).option('--all', 'every held deletion')
}

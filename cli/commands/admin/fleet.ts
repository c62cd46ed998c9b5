// The operator's commands for many resources at once.

import { setTimeout as delay } from 'node:timers/promises'
import type { Command } from 'commander'
import { piecesOf } from '../../../src/lib/collections.ts'
import { countOf } from '../../../src/lib/quantity.ts'
import type { MovePreview } from '../../../src/operator/fleet/preview-move.ts'
import type { JobReport } from '../../../src/operator/reports.ts'
import { describeMove } from '../../../src/ui/plan-move.ts'
import { progressBar, show } from '../../output.ts'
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
} from './client.ts'

const CONFIRMED_PER_REQUEST = 20

function describeJob({ id, task, state, total, done, skipped, last_error: lastError }: JobReport): string[] {
  const progress = `${task}: ${state}, ${done} of ${total} done (${id}).`
  return skipped > 0 ? [progress, `${skipped} skipped, the last being ${lastError}`] : [progress]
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
    bar.update(job.done + job.skipped, job.total)
    await delay(1000)
    job = await callAdmin(context, 'GET', `/jobs/${job.id}`)
  }
  bar.end()
  return job
}

async function refreshResources(context: Context, command: Command): Promise<void> {
  const [name] = command.args
  const { all, plan, status, organization } = command.opts()
  const hasFilter = Boolean(all || plan || status || organization)
  if (hasFilter === (name !== undefined))
    throw new Error('Name one resource, or give --all, --plan, --status or --organization.')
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
  // A job counts a resource as done once it has been tried, also if its step failed.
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
  if (job?.skipped) process.exitCode = 1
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
  const NO_WAIT = ['--no-wait', 'start the job, and do not follow it'] as const

  addCommand(
    admin,
    'refresh [id-or-name]',
    'reconcile one resource, or all that match, a few at a time',
    refreshResources,
  )
    .option('--all', 'every live resource')
    .option('--plan <plan>', 'those on this plan')
    .option('--status <status>', 'those with this status')
    .option('--organization <id>', "this organization's")
    .option(...NO_WAIT)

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

  addCommand(admin, 'jobs', 'list refreshes and moves, with their progress', async (context, command) => {
    const { cancel } = command.opts()
    if (cancel) await callAdmin(context, 'DELETE', `/jobs/${encodeURIComponent(cancel)}`)
    const rows = await allPages(context, '/jobs')
    show(context, rows, listing(rows, ['id', 'created_at', 'task', 'state', 'done', 'skipped', 'total']))
  }).option('--cancel <id>', 'first stop what is left of this job')

  addCommand(admin, 'held-deletions', 'list the deletions that wait for you', async (context) => {
    const rows = await allPages(context, '/held-deletions')
    show(context, rows, listing(rows, ['id', 'name', 'organization_id', 'gone_at', 'hold_reason']))
  })

  addCommand(
    admin,
    'confirm-deletions [ids-or-names...]',
    'carry out held deletions, for good',
    confirmHeldDeletions,
  ).option('--all', 'every held deletion')
}

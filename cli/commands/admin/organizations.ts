import type { Command } from 'commander'
import type { BillReply } from '../../../src/fly/bill-reply.ts'
import type { Erasure } from '../../../src/operator/organizations/erase.ts'
import type { JobReport } from '../../../src/operator/reports.ts'
import { CSV_HEADER, csvOfItems } from '../../../src/ui/bill-summary.ts'
import { describeErasure } from '../../../src/ui/erasure.ts'
import { queryOf } from '../../http.ts'
import { confirm, show, table } from '../../output.ts'
import type { Context } from '../../settings.ts'
import { billLines } from '../billing.ts'
import type { Row } from './client.ts'
import {
  addCommand,
  allPages,
  callAdmin,
  flatten,
  listing,
  organizationApiPath,
  section,
  YES,
} from './client.ts'
import { followJob } from './fleet.ts'

// The operator's commands for one organization.

type Lists = Record<'members' | 'resources' | 'trials' | 'unread' | 'credits' | 'charges' | 'notices', Row[]>

async function inspectOrganization(context: Context, { args }: Command): Promise<void> {
  const report = await callAdmin<Lists>(context, 'GET', await organizationApiPath(context, args[0]))
  const { members, resources, trials, unread, credits, charges, notices, ...facts } = report
  show(context, report, [
    ...table(flatten(facts)),
    ...section('Members', members, ['id', 'email', 'name', 'role']),
    ...section('Resources', resources, ['id', 'name', 'status', 'plan', 'kept_until']),
    ...section('Trials', trials, ['plan', 'ends_at']),
    ...section('Closed charges that Fly.io has not read', unread, ['from', 'to', 'cents']),
    ...section('Credits', credits, ['id', 'cents', 'unused_cents', 'reason']),
    ...section('One-off charges', charges, ['id', 'day', 'cents', 'reason']),
    ...section('Notices', notices, ['created_at', 'subject', 'state']),
  ])
}

async function showBill(context: Context, command: Command): Promise<void> {
  const { from, to, csv } = command.opts()
  const path = `${await organizationApiPath(context, command.args[0])}/billing?${queryOf({ from, to })}`
  const bill = await callAdmin<BillReply>(context, 'GET', path)
  if (csv) return void process.stdout.write(CSV_HEADER + csvOfItems(bill.items))
  show(context, bill, billLines(bill))
}

async function erase(context: Context, command: Command): Promise<void> {
  const path = `${await organizationApiPath(context, command.args[0])}/erase`
  let erasure = await callAdmin<Erasure & { id: string }>(context, 'POST', path, { dry_run: true })
  if (!command.opts().dryRun) {
    await confirm(`${describeErasure(erasure)} Erase ${erasure.id} for good?`, command.opts())
    erasure = await callAdmin(context, 'POST', path, {})
  }
  show(context, erasure, [describeErasure(erasure)])
}

const setSuspension =
  (action: 'suspend' | 'resume', words: string) =>
  async (context: Context, { args: [name, reason] }: Command): Promise<void> => {
    const path = `${await organizationApiPath(context, name)}/${action}`
    const reply = await callAdmin<{ job: JobReport }>(context, 'POST', path, { reason })
    show(context, { ...reply, job: await followJob(context, reply.job, { wait: true }) }, [words])
  }

export function addOrganizationCommands(admin: Command): void {
  addCommand(
    admin,
    'organizations [text]',
    'find organizations by id, or the start of a name or an email address',
    async (context, { args }) => {
      const rows = await allPages(context, '/organizations', { q: args[0] })
      show(context, rows, listing(rows, ['id', 'name', 'email']))
    },
  )
  addCommand(
    admin,
    'organization <organization>',
    "show an organization's members, resources, limit, credits and notices",
    inspectOrganization,
  )
  addCommand(admin, 'bill <organization>', "show an organization's bill, as Fly gets it", showBill)
    .option('--from <day>', 'the first day; by default the first of the month')
    .option('--to <day>', 'the last day; by default today')
    .option('--csv', 'print every line')
  addCommand(
    admin,
    'suspend-organization <organization> <reason>',
    'suspend all of its resources, and refuse its orders',
    setSuspension('suspend', 'Suspended.'),
  )
  addCommand(
    admin,
    'resume-organization <organization>',
    "lift an organization's suspension",
    setSuspension('resume', 'Resumed.'),
  )
  addCommand(
    admin,
    'erase <organization>',
    'erase the names and addresses of an organization that has left',
    erase,
  )
    .option('--dry-run', 'only say what would be erased')
    .option(...YES)
}

// The operator's commands that change what customers pay.

import type { Command } from 'commander'
import { parseCreditDollars } from '../../../src/billing/credits/give-credit.ts'
import { formatCents } from '../../../src/lib/quantity.ts'
import { queryOf } from '../../http.ts'
import { show } from '../../output.ts'
import type { Row } from './client.ts'
import { addCommand, allPages, callAdmin, listing, section, YES } from './client.ts'
import { correctUsageCommand } from './corrections.ts'
import { creditCommand } from './credits.ts'

export function addMoneyCommands(admin: Command): void {
  addCommand(
    admin,
    'revenue [month]',
    "show a month's revenue, by default this one's",
    async (context, { args: [month] }) => {
      const report = await callAdmin<
        Record<'days' | 'plans' | 'organizations', Row[]> & {
          month: string
          total_cents: number
          final: boolean
        }
      >(context, 'GET', `/revenue?${queryOf({ month })}`)
      const inDollars = (rows: Row[]): Row[] =>
        rows.map((row) => ({ ...row, amount: formatCents(Number(row.cents)) }))
      show(context, report, [
        `${report.month}${report.final ? '' : ' so far'}: ${formatCents(report.total_cents)}`,
        ...section('By plan', inDollars(report.plans), ['plan', 'amount']),
        ...section('The largest organizations', inDollars(report.organizations), ['id', 'name', 'amount']),
      ])
    },
  )

  addCommand(
    admin,
    'credit [organization] [dollars] [reason]',
    "credit an organization's open and later days",
    creditCommand,
  )
    .option('--id <id>', 'names the credit, such as a ticket number: the same id again adds nothing')
    .option('--file <csv>', 'many credits, with the columns id, organization_id, dollars and reason')
    .option('--dry-run', 'only show the amounts')
    .option(...YES)

  addCommand(
    admin,
    'take-back <organization> <credit-id>',
    'take back what closed days have not used of a credit',
    async (context, { args }) => {
      const [organization, id] = args.map(encodeURIComponent)
      const reply = await callAdmin<{ cents_taken_back: number }>(
        context,
        'DELETE',
        `/organizations/${organization}/credits/${id}`,
      )
      show(context, reply, [`Took back ${formatCents(reply.cents_taken_back)}.`])
    },
  )

  addCommand(
    admin,
    'charge <organization> <dollars> <reason>',
    'charge an organization once, as for a set-up fee',
    async (context, command) => {
      const [organization = '', dollars = '', reason] = command.args
      const { id } = command.opts()
      const path = `/organizations/${encodeURIComponent(organization)}/charges`
      const charge = await callAdmin<{ cents: number; day: string }>(context, 'POST', path, {
        id,
        cents: parseCreditDollars(dollars),
        reason,
      })
      show(context, charge, [`The charge ${id} is ${formatCents(charge.cents)}, on ${charge.day}.`])
    },
  ).requiredOption('--id <id>', 'names the charge, such as a ticket number: the same id again adds nothing')

  addCommand(
    admin,
    'withdraw-charge <organization> <charge-id>',
    'withdraw a one-off charge while its day is open',
    async (context, { args }) => {
      const [organization, id] = args.map(encodeURIComponent)
      const reply = await callAdmin<{ cents_withdrawn: number }>(
        context,
        'DELETE',
        `/organizations/${organization}/charges/${id}`,
      )
      show(context, reply, [`Withdrew ${formatCents(reply.cents_withdrawn)}.`])
    },
  )

  addCommand(
    admin,
    'withdraw-price <plan>',
    'give the open days the price that is deployed now',
    async (context, { args: [plan = ''] }) => {
      const reply = await callAdmin<{ from: string }>(
        context,
        'POST',
        `/plans/${encodeURIComponent(plan)}/withdraw-price`,
      )
      show(context, reply, [`The deployed price of ${plan} holds from ${reply.from} on.`])
    },
  )

  addCommand(
    admin,
    'correct [id-or-name] [day] [meter] [total] [reason]',
    "set a day's total usage",
    correctUsageCommand,
  )
    .option('--id <id>', 'names the correction, such as a ticket number: the same id again changes nothing')
    .option(
      '--file <csv>',
      'many corrections, with the columns id, resource_id, day, meter, total and reason',
    )
    .option('--dry-run', 'only show the difference in money')

  addCommand(
    admin,
    'held-usage',
    'list the readings that are too large to bill without you',
    async (context, command) => {
      const done: string[] = []
      for (const [decision, outcome] of Object.entries({ accept: 'Billed', reject: 'Dropped' })) {
        for (const id of command.opts()[decision] ?? []) {
          await callAdmin(context, 'POST', `/held-usage/${encodeURIComponent(id)}/${decision}`)
          done.push(`${outcome} ${id}.`)
        }
      }
      const rows = await allPages(context, '/held-usage')
      const withMoney = rows.map((row) => ({ ...row, about: formatCents(Number(row.estimated_cents)) }))
      const stillHeld = listing(withMoney, [
        'id',
        'resource_id',
        'day',
        'meter',
        'quantity',
        'about',
        'billed_at',
      ])
      show(context, rows, done.length > 0 ? [...done, '', 'Still held:', ...stillHeld] : stillHeld)
    },
  )
    .option('--accept <ids...>', 'first bill these')
    .option('--reject <ids...>', 'first drop these')
}

// The operator's commands that change what customers pay.

import type { Command } from 'commander'
import { formatCents, parseDollars } from '../../../src/lib/quantity.ts'
import { show } from '../../output.ts'
import { addCommand, allPages, callAdmin, listing } from './client.ts'
import { correctUsageCommand } from './corrections.ts'

export function addMoneyCommands(admin: Command): void {
  addCommand(
    admin,
    'credit <organization> <dollars> <reason>',
    "credit an organization's open and later days",
    async (context, command) => {
      const [organization = '', dollars = '', reason] = command.args
      const { id } = command.opts()
      const path = `/organizations/${encodeURIComponent(organization)}/credits`
      const body = { id, cents: parseDollars(dollars), reason }
      const credit = await callAdmin<{ cents: number; first_day: string }>(context, 'POST', path, body)
      show(context, credit, [
        `The credit ${id} is ${formatCents(credit.cents)}, for charges from ${credit.first_day} on.`,
      ])
    },
  ).requiredOption('--id <id>', 'names the credit, such as a ticket number: the same id again adds nothing')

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
        cents: parseDollars(dollars),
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

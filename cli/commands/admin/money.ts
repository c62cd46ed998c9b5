// The operator's commands that change what customers pay.

import type { Command } from 'commander'
import { formatCents, parseDollars } from '../../../src/lib/quantity.ts'
import { show } from '../../output.ts'
import { addCommand, callAdmin } from './client.ts'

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
}

import type { Command } from 'commander'
import type { ResealPage } from '../../../src/operator/reseal.ts'
import { queryOf } from '../../http.ts'
import { show, table, withSpinner } from '../../output.ts'
import type { Context } from '../../settings.ts'
import type { Row } from './client.ts'
import { addCommand, allPages, callAdmin, errorSection, flatten, listing, resourceIdOf } from './client.ts'
import { addFleetCommands } from './fleet.ts'
import { addMoneyCommands } from './money.ts'
import { addOrganizationCommands } from './organizations.ts'
import { addOutboxCommands } from './outbox.ts'
import { addResourceCommands } from './resources.ts'
import { addTransferCommands } from './transfer.ts'

async function resealAll(context: Context): Promise<ResealPage> {
  const total: ResealPage = { resealed: 0, unreadable: [] }
  for (let next: object | undefined = {}; next; ) {
    const page: ResealPage = await callAdmin(context, 'POST', `/reseal?${queryOf({ ...next })}`)
    total.resealed += page.resealed
    total.unreadable.push(...page.unreadable)
    next = page.next
  }
  return total
}

export function addAdminCommands(program: Command): void {
  const admin = program
    .command('admin')
    .description('operate a provider, with ADMIN_TOKEN, or read with SUPPORT_TOKEN')

  addCommand(
    admin,
    'status',
    'count resources by state, webhooks, and whatever needs attention',
    async (context) => {
      const status = await callAdmin<{ failing?: Row[]; attention?: Row[] }>(context, 'GET', '/status')
      const { failing, attention = [], ...counts } = status
      const concerns =
        attention.length > 0 ? ['', 'Needs attention', ...listing(attention, ['kind', 'count', 'ids'])] : []
      show(context, status, [
        ...table(flatten(counts)),
        ...concerns,
        ...errorSection('Backend errors', failing),
      ])
    },
  )

  addResourceCommands(admin)
  addOrganizationCommands(admin)
  addFleetCommands(admin)
  addTransferCommands(admin)
  addMoneyCommands(admin)
  addOutboxCommands(admin)

  addCommand(admin, 'audit', "list the operator's actions, the latest first", async (context, command) => {
    const { all, ...filter } = command.opts()
    const rows = all
      ? await allPages(context, '/audit', filter)
      : (await callAdmin<{ items: Row[] }>(context, 'GET', `/audit?${queryOf(filter)}`)).items
    show(
      context,
      rows,
      listing(rows, ['at', 'action', 'target', 'target_name', 'detail', 'via', 'token', 'error']),
    )
  })
    .option('--all', 'not only the latest hundred')
    .option('--target <text>', 'only those about a resource, or an organization and its resources')
    .option('--action <start>', 'only actions whose names begin so')
    .option('--token <fingerprint>', 'only those of one token')

  addCommand(
    admin,
    'errors <id-or-name>',
    'list the resources whose steps throw the same error as this one',
    async (context, { args }) => {
      const rows = await allPages(context, '/errors', { like: await resourceIdOf(context, args[0]) })
      show(context, rows, listing(rows, ['id', 'error']))
    },
  )

  addCommand(admin, 'reseal', 'move all stored secrets to the first key in MASTER_KEY', async (context) => {
    const total = await withSpinner('Re-sealing', resealAll(context))
    show(context, total, [`Re-sealed ${total.resealed} values.`])
    if (total.unreadable.length > 0)
      throw new Error(`No key in MASTER_KEY opens: ${total.unreadable.join(', ')}`)
  })
}

// The operator's commands for one resource.

import type { Command } from 'commander'
import { queryOf } from '../../http.ts'
import { show, table } from '../../output.ts'
import { collectPairs } from '../../settings.ts'
import type { Row } from './client.ts'
import { addCommand, allPages, callAdmin, flatten, listing, resourceApiPath } from './client.ts'
import { WEBHOOK_COLUMNS } from './outbox.ts'

export function addResourceCommands(admin: Command): void {
  addCommand(
    admin,
    'find [text]',
    'find resources by id, or the start of a name or an email address',
    async (context, command) => {
      const { status, plan, unconfirmed } = command.opts()
      const rows = await allPages(context, '/resources', {
        q: command.args[0],
        status,
        plan,
        config: unconfirmed && 'unconfirmed',
      })
      show(
        context,
        rows,
        listing(rows, [
          'id',
          'name',
          'organization_id',
          'organization_name',
          'status',
          'plan',
          'running_plan',
          'error_message',
        ]),
      )
    },
  )
    .option('--status <status>', 'pending, ready, error, suspended, kept, deleting or deleted')
    .option('--plan <plan>', 'only live resources on this plan')
    .option('--unconfirmed', 'only those whose new config no admin has confirmed')

  addCommand(
    admin,
    'usage <id-or-name>',
    "show a resource's usage by day and meter",
    async (context, command) => {
      const path = `${await resourceApiPath(context, command.args[0])}/usage?${queryOf(command.opts())}`
      const reply = await callAdmin<{ items: Row[] }>(context, 'GET', path)
      show(context, reply, listing(reply.items, ['day', 'meter', 'total']))
    },
  )
    .option('--from <day>', 'the first day; by default the first of the month')
    .option('--to <day>', 'the last day; by default today')

  addCommand(
    admin,
    'set-options <id-or-name>',
    "set some of a resource's options",
    async (context, command) => {
      const path = await resourceApiPath(context, command.args[0])
      show(context, await callAdmin(context, 'PATCH', path, { options: command.opts().option }), ['Set.'])
    },
  ).requiredOption('--option <key=value>', 'an option and its new value; give it once for each', collectPairs)

  addCommand(
    admin,
    'inspect <id-or-name>',
    "show a resource's state, errors, timeline, events and webhooks",
    async (context, { args }) => {
      const path = await resourceApiPath(context, args[0])
      const report = await callAdmin<Record<'errors' | 'activity' | 'events' | 'webhooks', Row[]>>(
        context,
        'GET',
        path,
      )
      const { errors, activity, events, webhooks, ...facts } = report
      show(context, report, [
        ...table(flatten(facts)),
        ...['', "The backend's last errors", ...listing(errors, ['at', 'source', 'error', 'failing_since'])],
        ...['', 'Timeline', ...listing(activity, ['at', 'summary', 'actor'])],
        ...['', 'Events', ...listing(events, ['at', 'type', 'machine_id'])],
        ...['', 'Webhooks', ...listing(webhooks, WEBHOOK_COLUMNS)],
      ])
    },
  )

  addCommand(
    admin,
    'retry <id-or-name>',
    'retry a failed resource; a backend may take that as consent to start again',
    async (context, { args }) => {
      show(context, await callAdmin(context, 'POST', `${await resourceApiPath(context, args[0])}/retry`), [
        'Queued.',
      ])
    },
  )

  addCommand(
    admin,
    'suspend <id-or-name> <reason>',
    "cut a resource's access and plan charge; its customer reads the reason",
    async (context, { args: [name, reason] }) => {
      show(
        context,
        await callAdmin(context, 'POST', `${await resourceApiPath(context, name)}/suspend`, { reason }),
        ['Suspended.'],
      )
    },
  )

  addCommand(admin, 'resume <id-or-name>', 'lift your suspension', async (context, { args }) => {
    const reply = await callAdmin(context, 'POST', `${await resourceApiPath(context, args[0])}/resume`)
    show(context, reply, ['It resumes as soon as the backend reports it ready.'])
  })

  addCommand(
    admin,
    'delete <id-or-name>',
    "delete a resource and its customer's data, and tell Fly",
    async (context, { args }) => {
      show(context, await callAdmin(context, 'DELETE', await resourceApiPath(context, args[0])), ['Deleted.'])
    },
  )

  addCommand(
    admin,
    'restore <id-or-name>',
    'bring back a deleted resource whose data is kept',
    async (context, { args }) => {
      const reply = await callAdmin(context, 'POST', `${await resourceApiPath(context, args[0])}/restore`)
      show(context, reply, ['Restored. It is billed from when Fly.io accepts it.'])
    },
  )

  addCommand(
    admin,
    'purge <id-or-name>',
    "destroy a deleted resource's data now, for good",
    async (context, { args }) => {
      show(context, await callAdmin(context, 'POST', `${await resourceApiPath(context, args[0])}/purge`), [
        'Its data is being destroyed.',
      ])
    },
  )
}

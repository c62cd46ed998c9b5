// The operator's commands for webhooks and notices that have failed.

import type { Command } from 'commander'
import { show } from '../../output.ts'
import { addCommand, allPages, callAdmin, listing } from './client.ts'

export const WEBHOOK_COLUMNS = ['id', 'resource_id', 'action', 'state', 'attempts', 'last_error']

export function addOutboxCommands(admin: Command): void {
  addCommand(admin, 'notices', 'list failed notices', async (context, command) => {
    const rows = await allPages(context, '/notices/failed')
    if (!command.opts().resend)
      return show(context, rows, listing(rows, ['id', 'organization_id', 'subject', 'last_error']))
    for (const { id } of rows) await callAdmin(context, 'POST', `/notices/${id}/resend`)
    show(context, { resent: rows.map(({ id }) => id) }, [`Queued ${rows.length} again.`])
  }).option('--resend', 'send them all again')

  addCommand(admin, 'webhooks', 'list failed webhooks', async (context) => {
    const rows = await allPages(context, '/webhooks/failed')
    show(context, rows, listing(rows, WEBHOOK_COLUMNS))
  })

  addCommand(
    admin,
    'resend [ids...]',
    "resend failed webhooks, with each resource's present state",
    async (context, command) => {
      const { all } = command.opts()
      if (!all === (command.args.length === 0)) throw new Error('Give either webhook ids or --all.')
      const ids = all
        ? (await allPages(context, '/webhooks/failed')).map(({ id }) => String(id))
        : command.args
      for (const id of ids) await callAdmin(context, 'POST', `/webhooks/${encodeURIComponent(id)}/resend`)
      show(context, { resent: ids }, [`Queued ${ids.length} again.`])
    },
  ).option('--all', 'every failed webhook')
}

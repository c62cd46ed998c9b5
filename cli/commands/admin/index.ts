import type { Command } from 'commander'
import { formatCents, parseDollars } from '../../../src/lib/quantity.ts'
import type { ResealPage } from '../../../src/operator/reseal.ts'
import { fetchJson, queryOf } from '../../http.ts'
import { show, table, withSpinner } from '../../output.ts'
import { type Context, contextOf, setting, urlSetting } from '../../settings.ts'

type Row = Record<string, unknown>

export const callAdmin = <Body>(
  context: Context,
  method: string,
  path: string,
  body?: object,
): Promise<Body> =>
  fetchJson({
    method,
    url: `${urlSetting(context, 'PUBLIC_URL')}/admin${path}`,
    headers: { Authorization: `Bearer ${setting(context, 'ADMIN_TOKEN')}` },
    body: JSON.stringify(body),
  })

async function allPages(
  context: Context,
  path: string,
  query: Record<string, string | undefined> = {},
): Promise<Row[]> {
  const rows: Row[] = []
  let after: string | undefined
  do {
    const page: { items: Row[]; next?: string } = await callAdmin(
      context,
      'GET',
      `${path}?${queryOf({ ...query, after })}`,
    )
    rows.push(...page.items)
    after = page.next
  } while (after !== undefined)
  return rows
}

const listing = (rows: Row[], columns: string[]): string[] =>
  rows.length === 0
    ? ['None.']
    : table([
        columns.map((name) => name.toUpperCase()),
        ...rows.map((row) => columns.map((name) => row[name])),
      ])

const flatten = (value: unknown, path = ''): unknown[][] =>
  typeof value === 'object' && value !== null && !Array.isArray(value)
    ? Object.entries(value).flatMap(([name, inner]) => flatten(inner, `${path} ${name}`.trim()))
    : [[path, value]]

const WEBHOOK_COLUMNS = ['id', 'resource_id', 'action', 'state', 'attempts', 'last_error']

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
  const admin = program.command('admin').description('operate a provider, with ADMIN_TOKEN')
  const add = (
    name: string,
    description: string,
    run: (context: Context, command: Command) => Promise<void>,
  ): Command => {
    const command = admin.command(name).description(description)
    return command.action(() => run(contextOf(command), command))
  }
  const resourcePath = async (context: Context, { args: [text = ''] }: Command): Promise<string> => {
    const named = (await allPages(context, '/resources', { q: text })).filter(
      ({ id, name }) => id === text || name === text,
    )
    const [match, other] = named.some(({ id }) => id === text) ? [{ id: text }] : named
    if (other) throw new Error(`Several resources are named ${text}. "flyext admin find" shows their ids.`)
    return `/resources/${encodeURIComponent(String(match?.id ?? text))}`
  }

  add('status', 'count resources by state, webhooks, and overdue work', async (context) => {
    const status = await callAdmin(context, 'GET', '/status')
    show(context, status, table(flatten(status)))
  })

  add('find [text]', 'find resources by id, name or organization id', async (context, command) => {
    const rows = await allPages(context, '/resources', { q: command.args[0], status: command.opts().status })
    show(
      context,
      rows,
      listing(rows, ['id', 'name', 'organization_id', 'status', 'plan', 'running_plan', 'error_message']),
    )
  }).option('--status <status>', 'pending, ready, error, deleting or deleted')

  add(
    'inspect <id-or-name>',
    "show a resource's state, timeline, events and webhooks",
    async (context, command) => {
      const report = await callAdmin<Record<'activity' | 'events' | 'webhooks', Row[]>>(
        context,
        'GET',
        await resourcePath(context, command),
      )
      const { activity, events, webhooks, ...facts } = report
      show(context, report, [
        ...table(flatten(facts)),
        ...['', 'Timeline', ...listing(activity, ['at', 'summary', 'actor'])],
        ...['', 'Events', ...listing(events, ['at', 'type', 'machine_id'])],
        ...['', 'Webhooks', ...listing(webhooks, WEBHOOK_COLUMNS)],
      ])
    },
  )

  add(
    'retry <id-or-name>',
    'retry a failed resource, or reconcile any other now',
    async (context, command) => {
      show(context, await callAdmin(context, 'POST', `${await resourcePath(context, command)}/retry`), [
        'Queued.',
      ])
    },
  )

  add(
    'delete <id-or-name>',
    "delete a resource and its customer's data, and tell Fly",
    async (context, command) => {
      show(context, await callAdmin(context, 'DELETE', await resourcePath(context, command)), ['Deleted.'])
    },
  )

  add(
    'credit <organization> <dollars> <reason>',
    "credit an organization's open and later days",
    async (context, command) => {
      const [organization = '', dollars = '', reason] = command.args
      const { id } = command.opts()
      const path = `/organizations/${encodeURIComponent(organization)}/credits`
      const credit = await callAdmin<{ cents: number; first_day: string }>(context, 'POST', path, {
        id,
        cents: parseDollars(dollars),
        reason,
      })
      show(context, credit, [
        `The credit ${id} is ${formatCents(credit.cents)}, for charges from ${credit.first_day} on.`,
      ])
    },
  ).requiredOption('--id <id>', 'names the credit, such as a ticket number: the same id again adds nothing')

  add('notices', 'list failed notices', async (context, command) => {
    const rows = await allPages(context, '/notices/failed')
    if (!command.opts().resend)
      return show(context, rows, listing(rows, ['id', 'organization_id', 'subject', 'last_error']))
    for (const { id } of rows) await callAdmin(context, 'POST', `/notices/${id}/resend`)
    show(context, { resent: rows.map(({ id }) => id) }, [`Queued ${rows.length} again.`])
  }).option('--resend', 'send them all again')

  add('webhooks', 'list failed webhooks', async (context) => {
    const rows = await allPages(context, '/webhooks/failed')
    show(context, rows, listing(rows, WEBHOOK_COLUMNS))
  })

  add(
    'resend [ids...]',
    "resend failed webhooks, with each resource's present state",
    async (context, command) => {
      if (!command.opts().all === (command.args.length === 0))
        throw new Error('Give either webhook ids or --all.')
      const ids =
        command.args.length > 0
          ? command.args
          : (await allPages(context, '/webhooks/failed')).map(({ id }) => String(id))
      for (const id of ids) await callAdmin(context, 'POST', `/webhooks/${encodeURIComponent(id)}/resend`)
      show(context, { resent: ids }, [`Queued ${ids.length} again.`])
    },
  ).option('--all', 'every failed webhook')

  add('reseal', 'move all stored secrets to the first key in MASTER_KEY', async (context) => {
    const total = await withSpinner('Re-sealing', resealAll(context))
    show(context, total, [`Re-sealed ${total.resealed} values.`])
    if (total.unreadable.length > 0)
      throw new Error(`No key in MASTER_KEY opens: ${total.unreadable.join(', ')}`)
  })
}

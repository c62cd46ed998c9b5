// What the operator's commands share: calls to the API under /admin, and the way they print.

import type { Command } from 'commander'
import { fetchJson, queryOf } from '../../http.ts'
import { table } from '../../output.ts'
import type { Context } from '../../settings.ts'
import { contextOf, setting, urlSetting } from '../../settings.ts'

export type Row = Record<string, unknown>

/** Whoever has only SUPPORT_TOKEN can use the commands that read. */
function tokenOf(context: Context): string {
  const given = process.env.SUPPORT_TOKEN ? process.env : context.vars
  return setting(context, given.SUPPORT_TOKEN && !given.ADMIN_TOKEN ? 'SUPPORT_TOKEN' : 'ADMIN_TOKEN')
}

export const YES = ['--yes', 'do not ask first on a terminal'] as const

export const callAdmin = <Body>(
  context: Context,
  method: string,
  path: string,
  body?: object,
): Promise<Body> =>
  fetchJson({
    method,
    url: `${urlSetting(context, 'PUBLIC_URL')}/admin${path}`,
    headers: { Authorization: `Bearer ${tokenOf(context)}` },
    body: JSON.stringify(body),
  })

export async function* pagesOf(
  context: Context,
  path: string,
  query: Record<string, string | undefined> = {},
): AsyncGenerator<Row[]> {
  let after: string | undefined
  do {
    const page: { items: Row[]; next?: string } = await callAdmin(
      context,
      'GET',
      `${path}?${queryOf({ ...query, after })}`,
    )
    yield page.items
    after = page.next
  } while (after !== undefined)
}

export async function allPages(
  context: Context,
  path: string,
  query?: Record<string, string | undefined>,
): Promise<Row[]> {
  const rows: Row[] = []
  for await (const page of pagesOf(context, path, query)) rows.push(...page)
  return rows
}

/** The id of the resource that has this id or name. */
export async function resourceIdOf(context: Context, idOrName = ''): Promise<string> {
  const found = await allPages(context, '/resources', { q: idOrName })
  if (found.some(({ id }) => id === idOrName)) return idOrName
  const [match, other] = found.filter(({ name }) => name === idOrName)
  if (other) throw new Error(`Several resources are named ${idOrName}. "flyext admin find" shows their ids.`)
  return String(match?.id ?? idOrName)
}

/** The path of the organization that has this id, name or email address, or a member with that address. */
export async function organizationApiPath(context: Context, text = ''): Promise<string> {
  const found = await allPages(context, '/organizations', { q: text })
  const isExact = ({ name, email }: Row): boolean =>
    [name, email].some((known) => String(known).toLowerCase() === text.toLowerCase())
  const [match, other] = found.some(({ id }) => id === text)
    ? []
    : found.filter((row) => isExact(row) || text.includes('@'))
  if (other)
    throw new Error(`Several organizations match ${text}. "flyext admin organizations" shows their ids.`)
  return `/organizations/${encodeURIComponent(String(match?.id ?? text))}`
}

export const section = (heading: string, rows: Row[], columns: string[]): string[] => [
  '',
  heading,
  ...listing(rows, columns),
]

export const resourceApiPath = async (context: Context, idOrName?: string): Promise<string> =>
  `/resources/${encodeURIComponent(await resourceIdOf(context, idOrName))}`

export function listing(rows: Row[], columns: string[]): string[] {
  if (rows.length === 0) return ['None.']
  return table([
    columns.map((name) => name.toUpperCase()),
    ...rows.map((row) => columns.map((name) => row[name])),
  ])
}

/** The status's `failing` as a table under a heading, or nothing if there is none. */
export const errorSection = (heading: string, failing: Row[] | undefined): string[] =>
  failing ? ['', heading, ...listing(failing, ['count', 'error'])] : []

/** A nested object as pairs of a path and a value. */
export const flatten = (value: unknown, path = ''): unknown[][] =>
  typeof value === 'object' && value !== null && !Array.isArray(value)
    ? Object.entries(value).flatMap(([name, inner]) => flatten(inner, `${path} ${name}`.trim()))
    : [[path, value]]

export function addCommand(
  parent: Command,
  name: string,
  description: string,
  run: (context: Context, command: Command) => Promise<void>,
): Command {
  const command = parent.command(name).description(description)
  return command.action(() => run(contextOf(command), command))
}

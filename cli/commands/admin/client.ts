// What the operator's commands share: calls to the API under /admin, and the way they print.

import type { Command } from 'commander'
import { fetchJson, queryOf } from '../../http.ts'
import { table } from '../../output.ts'
import type { Context } from '../../settings.ts'
import { contextOf, setting, urlSetting } from '../../settings.ts'

export type Row = Record<string, unknown>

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

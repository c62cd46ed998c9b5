// Checks what exists in the Cloudflare account. A lookup that fails throws, and is never read as "not found".
import { runWrangler } from '../dev/wrangler.ts'

async function unless(absence: RegExp, lookup: Promise<string>): Promise<string | undefined> {
  try {
    return await lookup
  } catch (error) {
    if (absence.test((error as Error).message)) return undefined
    throw error
  }
}

/** wrangler may print a notice before its JSON. */
const listIn = <Item>(output: string | undefined): Item[] =>
  output === undefined ? [] : JSON.parse(output.slice(output.search(/^\[/m)))

export const secretNames = async (config: string): Promise<string[]> =>
  listIn<{ name: string }>(
    await unless(/Worker ".*" not found/, runWrangler(config, ['secret', 'list'])),
  ).map(({ name }) => name)

export const hasDatabase = async (config: string, name: string): Promise<boolean> =>
  listIn<{ name: string }>(await runWrangler(config, ['d1', 'list', '--json'])).some(
    (database) => database.name === name,
  )

export const hasQueue = async (config: string, name: string): Promise<boolean> =>
  (await unless(/Queue ".*" does not exist/, runWrangler(config, ['queues', 'info', name]))) !== undefined

/** The rows of a query on the deployed database. Before the first migration, there are none. */
export async function queryDatabase<Row>(config: string, query: string): Promise<Row[]> {
  const output = await unless(
    /no such table/,
    runWrangler(config, ['d1', 'execute', 'DB', '--remote', '--json', '--command', query]),
  )
  return listIn<{ results: Row[] }>(output).flatMap(({ results }) => results)
}

export async function hasSealedData(config: string): Promise<boolean> {
  const query =
    'SELECT 1 FROM resources WHERE sealed_secrets IS NOT NULL UNION ALL SELECT 1 FROM tokens LIMIT 1'
  return (await queryDatabase(config, query)).length > 0
}

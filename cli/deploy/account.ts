// Checks what exists in the Cloudflare account. A lookup that fails throws, and is never read as "not found".

import { select } from '@clack/prompts'
import { runWrangler } from '../dev/wrangler.ts'
import { answerOf } from './ask.ts'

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

/** Checks the sign-in, and settles which account is meant. wrangler cannot ask, since it runs without a terminal here. */
export async function chooseAccount(config: string, configuredId: string | undefined): Promise<void> {
  const output = await runWrangler(config, ['whoami', '--json']).catch((error: Error) => {
    throw new Error(`Sign in first, with "npx wrangler login" or CLOUDFLARE_API_TOKEN.\n${error.message}`)
  })
  const { accounts = [] }: { accounts?: { id: string; name: string }[] } = JSON.parse(
    output.slice(output.search(/^\{/m)),
  )
  if (configuredId || process.env.CLOUDFLARE_ACCOUNT_ID || accounts.length < 2) return

  if (!process.stdin.isTTY) {
    const list = accounts.map(({ id, name }) => `  ${id}  ${name}`)
    throw new Error(
      [
        `You have several Cloudflare accounts. Set CLOUDFLARE_ACCOUNT_ID, or account_id in ${config}, to one of:`,
        ...list,
      ].join('\n'),
    )
  }
  const options = accounts.map(({ id, name }) => ({ value: id, label: name, hint: id }))
  process.env.CLOUDFLARE_ACCOUNT_ID = answerOf<string>(
    await select({ message: 'Which Cloudflare account?', options }),
  )
}

/**
 * Throws if the database is another Worker's, as happens when a wrangler file is copied and only its name is changed.
 * Giving MASTER_KEY shows that a Worker is being renamed, and leaves only a warning.
 */
export async function assertOwnDatabase(
  config: string,
  worker: string,
  database: string,
  isDeployed: boolean,
): Promise<void> {
  const [owner] = await queryDatabase<{ worker: string }>(config, 'SELECT worker FROM database_owner')
  // An earlier release recorded no owner, but any Worker that has run has stored its prices.
  const isOthers = owner
    ? owner.worker !== worker
    : !isDeployed && (await queryDatabase(config, 'SELECT 1 FROM prices LIMIT 1')).length > 0
  if (!isOthers) return

  const problem = `The database ${database} belongs to ${owner ? `the Worker ${owner.worker}` : 'another Worker'}, and not to ${worker}.`
  if (process.env.MASTER_KEY) return console.warn(`Warning: ${problem} Both will now use it.`)
  throw new Error(
    `${problem} For a second deployment with its own data, use "flyext deploy --env staging". To rename a Worker, set its MASTER_KEY in the environment.`,
  )
}

/** A Worker's name has only letters, digits, dashes and underscores, which wrangler has checked. */
export const recordOwner = (config: string, worker: string): Promise<unknown> =>
  queryDatabase(
    config,
    `INSERT OR REPLACE INTO database_owner (id, worker) VALUES (1, '${worker.replaceAll("'", "''")}')`,
  )

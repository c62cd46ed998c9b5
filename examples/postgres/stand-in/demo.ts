// This product's own steps in `npm run demo`.
import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'
import { Client } from 'pg'
import { asAdmin, type Env, select } from '../src/admin.ts'

interface Options {
  vars: Env
  /** The extension, as the provider returned it to Fly. */
  extension: { config: { DATABASE_URL: string } }
  /** Prints the claim, with a tick unless `check` throws. */
  step(claim: string, check: () => Promise<void>): Promise<void>
}

async function query(connectionString: string, text: string): Promise<unknown[]> {
  const client = new Client({ connectionString })
  await client.connect()
  return select(client, text).finally(() => client.end())
}

/** Runs once the extension is ready. The function that it returns runs after the extension is deleted. */
export async function demo({ vars, extension, step }: Options): Promise<() => Promise<void>> {
  const { DATABASE_URL } = extension.config

  await step('The app connects with its DATABASE_URL, and stores 1,000 rows', async () => {
    await query(DATABASE_URL, 'CREATE TABLE orders AS SELECT generate_series(1, 1000) AS id')
    assert.deepEqual(await query(DATABASE_URL, 'SELECT count(*)::int FROM orders'), [1000])
  })
  await step("Its login cannot enter the provider's own database", async () => {
    const elsewhere = Object.assign(new URL(DATABASE_URL), { pathname: new URL(vars.POSTGRES_URL).pathname })
    await assert.rejects(query(elsewhere.href, 'SELECT 1'), /permission denied for database/)
  })

  const names = 'SELECT datname AS name FROM pg_database UNION ALL SELECT rolname FROM pg_roles'
  const leftovers = (): Promise<string[]> =>
    asAdmin({ env: vars }, (admin) =>
      select(admin, `SELECT name FROM (${names}) AS names WHERE name ^@ 'fly_'`),
    )
  return () =>
    step('Its database and roles are gone', async () => {
      // `destroy` runs from the queue, a moment after Fly has its answer.
      for (let tries = 0; tries < 100 && (await leftovers()).length > 0; tries++) await sleep(200)
      assert.deepEqual(await leftovers(), [])
      await assert.rejects(query(DATABASE_URL, 'SELECT 1'), /password authentication failed/)
    })
}

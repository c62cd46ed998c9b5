// As much of Cloudflare's API as wrangler calls during a deploy. D1's SQL runs on real SQLite.
import { DatabaseSync } from 'node:sqlite'
import { Hono } from 'hono'

export function cloudflareApi() {
  const account = {
    changes: [],
    databases: [],
    queues: [],
    secrets: undefined,
    sqlite: new DatabaseSync(':memory:'),
    failing: undefined,
    accounts: [{ id: 'account', name: 'Vendor' }],
    /** The Worker that `secrets` are of, and the SQLite of any database but the first. */
    worker: undefined,
    otherDatabases: {},
  }
  const ok = (c, result) =>
    c.json({ success: true, errors: [], result, result_info: { page: 1, total_pages: 1 } })
  const no = (c, code, status = 404, message = 'not found') =>
    c.json({ success: false, errors: [{ code, message }] }, status)
  const ifDeployed = (result) => (c) =>
    account.secrets && account.worker === c.req.param('name') ? ok(c, result()) : no(c, 10007)

  const api = new Hono()
    .get('/d1/database', (c) => ok(c, Number(c.req.query('page') ?? 1) > 1 ? [] : account.databases))
    .post('/d1/database', async (c) => {
      account.changes.push('database')
      account.databases.push({ ...(await c.req.json()), uuid: crypto.randomUUID() })
      return ok(c, account.databases.at(-1))
    })
    .get('/d1/database/:id', (c) => {
      const found = account.databases.find(({ name, uuid }) => [name, uuid].includes(c.req.param('id')))
      return found ? ok(c, found) : no(c, 7404)
    })
    .post('/d1/database/:id/query', async (c) => {
      const { sql } = await c.req.json()
      if (sql.includes('INSERT INTO "d1_migrations"') || sql.includes('INSERT INTO d1_migrations'))
        account.changes.push('migration')
      const id = c.req.param('id')
      if (id !== account.databases[0].uuid) account.otherDatabases[id] ??= new DatabaseSync(':memory:')
      const sqlite = account.otherDatabases[id] ?? account.sqlite
      try {
        const results = /^\s*SELECT/.test(sql) ? sqlite.prepare(sql).all() : (sqlite.exec(sql) ?? [])
        return ok(c, [{ success: true, results, meta: { duration: 0 } }])
      } catch ({ message }) {
        return no(c, 7500, 400, message)
      }
    })
    .get('/queues', (c) =>
      ok(
        c,
        account.queues.filter(({ queue_name }) => c.req.queries('name')?.includes(queue_name) ?? true),
      ),
    )
    .post('/queues', async (c) => {
      const { queue_name } = await c.req.json()
      account.changes.push('queue')
      account.queues.push({ queue_name, queue_id: queue_name, producers: [], consumers: [] })
      return ok(c, account.queues.at(-1))
    })
    .post('/queues/:id/consumers', (c) => ok(c, {}))
    .get(
      '/workers/scripts/:name/secrets',
      ifDeployed(() => Object.keys(account.secrets).map((name) => ({ name }))),
    )
    .get(
      '/workers/scripts/:name/settings',
      ifDeployed(() => ({ bindings: [] })),
    )
    .get(
      '/workers/scripts/:name/deployments',
      ifDeployed(() => ({ deployments: [] })),
    )
    .get(
      '/workers/services/:name',
      ifDeployed(() => ({ default_environment: { script: { tag: 't', last_deployed_from: 'wrangler' } } })),
    )
    .put('/workers/scripts/:name', async (c) => {
      const { bindings, keep_bindings } = JSON.parse((await c.req.formData()).get('metadata'))
      const secrets = bindings
        .filter(({ type }) => type === 'secret_text')
        .map(({ name, text }) => [name, text])
      account.changes.push('code')
      if (account.worker !== c.req.param('name')) account.secrets = undefined
      Object.assign(account, { bindings, worker: c.req.param('name') })
      account.secrets = {
        ...(keep_bindings?.includes('secret_text') && account.secrets),
        ...Object.fromEntries(secrets),
      }
      return ok(c, { id: c.req.param('name'), deployment_id: 'd' })
    })
    .get('/workers/workers/:name', (c) => ok(c, { subdomain: { enabled: true, previews_enabled: true } }))
    .get('/workers/subdomain', (c) => ok(c, { subdomain: 'vendor' }))
    .all('/workers/scripts/:name/:setting{subdomain|schedules}', (c) =>
      ok(c, { enabled: true, previews_enabled: true }),
    )

  const app = new Hono()
    .use(async (c, next) =>
      account.failing?.test(`${c.req.method} ${c.req.path}`) ? no(c, 9999, 400, 'simulated failure') : next(),
    )
    .get('/user/tokens/verify', (c) => ok(c, { status: 'active' }))
    .get('/user', (c) => ok(c, {}))
    .get('/accounts', (c) => ok(c, account.accounts))
    .get('/memberships', (c) =>
      ok(
        c,
        account.accounts.map((account) => ({ account })),
      ),
    )
    .route('/accounts/account', api)
    .notFound((c) => no(c, 7000, 404, `the mock lacks ${c.req.method} ${c.req.path}`))
  return { app, account }
}

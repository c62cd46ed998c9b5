import { EventEmitter } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { createTestHarness } from 'wrangler'
import { writeDevVars } from '../cli/dev/dev-vars.ts'
import { freePorts } from '../cli/dev/ports.ts'
import { flyRequest, orderFor } from '../cli/simulator/fly-client.ts'
import { startSimulator } from '../cli/simulator/server.ts'
import { hit } from './tools.ts'

const DATABASES = ['DB', 'FLOOR_DB', 'SMALL_DB', 'LARGE_DB']
const STORES = { LOG_STORES: 'LogStore', BARE_STORES: 'BareStore' }

const QUEUES = { RESOURCE_QUEUE: 'resources', WEBHOOK_QUEUE: 'webhooks' }

/**
 * Runs `measure` against the Worker in `main`. Only the request path runs, unless there is a `d1Delay`: the queues then
 * have their consumer too.
 */
export async function withRig(measure, { d1Delay, main = 'bench/worker.ts' } = {}) {
  const directory = mkdtempSync(join(tmpdir(), 'flyext-bench-'))
  const vars = await writeDevVars(join(directory, 'vars'), ...(await freePorts(0, 0)))
  const context = { vars, dialect: 'reference', org: 'bench' }
  const config = {
    name: 'bench',
    main: resolve(main),
    compatibility_date: '2026-08-15',
    minify: true,
    keep_names: false,
    vars: { ...vars, D1_DELAY: d1Delay ?? 0 },
    d1_databases: DATABASES.map((binding) => ({
      binding,
      database_name: binding,
      database_id: binding,
      migrations_dir: resolve('migrations'),
    })),
    queues: {
      producers: Object.entries(QUEUES).map(([binding, queue]) => ({ binding, queue })),
      consumers:
        d1Delay === undefined
          ? []
          : Object.values(QUEUES).map((queue) => ({ queue, max_batch_size: 5, max_batch_timeout: 0 })),
    },
    durable_objects: { bindings: Object.entries(STORES).map(([name, class_name]) => ({ name, class_name })) },
    exports: Object.fromEntries(
      Object.values(STORES).map((name) => [name, { type: 'durable-object', storage: 'sqlite' }]),
    ),
  }
  // The root is a temporary folder, so that the harness does not pick up a developer's .dev.vars.
  const harness = createTestHarness({ root: directory, workers: [{ config }] })
  const webhooks = new EventEmitter()
  const simulator = await startSimulator(context, ({ body }) => webhooks.emit(body.resource_id))
  try {
    const { origin } = (await harness.listen()).url
    for (const binding of DATABASES) await harness.getWorker().applyD1Migrations(binding)
    const local = (url, base = '/flyio') => url.replace(vars.PUBLIC_URL, origin + base)
    const rig = {
      origin,
      env: await harness.getWorker().getEnv(),
      /** A signed request to the product, or to the floor. With `database`, the reply reports its D1 cost. */
      signed(call, { base, database } = {}) {
        const request = flyRequest(context, call)
        return {
          ...request,
          url: local(request.url, base),
          headers: { ...request.headers, ...(database && { 'X-Database': database }) },
        }
      },
      local,
      context,
      /** Emits a resource's id when its webhook arrives. */
      webhooks,
      create: (fields) => ({
        method: 'POST',
        path: '/extensions',
        body: { ...orderFor(context, 'bench'), ...fields },
      }),
      consume: (kind, resourceId) => hit({ url: `${origin}/consume?kind=${kind}&resourceId=${resourceId}` }),
      /** Provisions a resource, and returns a request that posts to its log store. */
      async createStore(fields) {
        const { id, config } = JSON.parse(
          (await hit(rig.signed(rig.create({ plan: 'pro', ...fields })))).text,
        )
        await rig.consume('resource', id)
        return {
          id,
          method: 'POST',
          url: local(config.LOGS_URL),
          headers: { Authorization: config.LOGS_TOKEN },
        }
      },
    }
    return await measure(rig)
  } finally {
    simulator.stop()
    await harness.close()
    rmSync(directory, { recursive: true })
  }
}

// A logs provider in workerd, with its queues, and Fly's simulator beside it.
import { join, resolve } from 'node:path'
import { afterAll } from 'vitest'
import { createTestHarness } from 'wrangler'
import { writeDevVars } from '../../../cli/dev/dev-vars.ts'
import { freePorts } from '../../../cli/dev/ports.ts'
import { callProvider, newId, orderFor, waitUntilReady } from '../../../cli/simulator/fly-client.ts'
import { startSimulator } from '../../../cli/simulator/server.ts'
import { listen, scratchDirectory } from '../../support/process.ts'

const QUEUES = { RESOURCE_QUEUE: 'resources', WEBHOOK_QUEUE: 'webhooks' }

const configFor = (main, flags, vars) => ({
  name: 'logs',
  main: resolve(main),
  compatibility_date: '2026-08-15',
  compatibility_flags: flags,
  vars,
  d1_databases: [
    { binding: 'DB', database_name: 'DB', database_id: 'DB', migrations_dir: resolve('migrations') },
  ],
  queues: {
    producers: Object.entries(QUEUES).map(([binding, queue]) => ({ binding, queue })),
    consumers: Object.values(QUEUES).map((queue) => ({ queue, max_batch_timeout: 0 })),
  },
  durable_objects: { bindings: [{ name: 'LOG_STORES', class_name: 'LogStore' }] },
  exports: { LogStore: { type: 'durable-object', storage: 'sqlite' } },
})

/** It runs until the file's tests end. */
export async function startLogsProvider(main, flags = []) {
  const root = scratchDirectory()
  // The Worker must know its URL before the harness has chosen a port, so a relay stands in front of it.
  const relay = await listen({ fetch: (request) => relayed(request) })
  const vars = await writeDevVars(join(root, 'vars'), ...(await freePorts(0, 0)))
  vars.PUBLIC_URL = relay + new URL(vars.PUBLIC_URL).pathname.replace(/\/$/, '')
  const context = { vars, dialect: 'reference', org: 'acme' }
  const harness = createTestHarness({ root, workers: [{ config: configFor(main, flags, vars) }] })
  const simulator = await startSimulator(context)
  afterAll(async () => {
    await harness.close()
    simulator.stop()
  })
  const { origin } = (await harness.listen()).url
  await harness.getWorker().applyD1Migrations('DB')

  async function relayed(request) {
    const { method, url } = request
    const headers = new Headers(request.headers)
    headers.set('Accept-Encoding', 'identity')
    const body = method === 'GET' ? undefined : await request.arrayBuffer()
    return fetch(url.replace(relay, origin), { method, headers, body })
  }

  return async function createStore(plan) {
    const order = { ...orderFor(context, `logs-${newId()}`), plan }
    const { config } = await callProvider(context, { method: 'POST', path: '/extensions', body: order })
    await waitUntilReady(context, order.id, 20)
    const send = (query, init) =>
      fetch(`${config.LOGS_URL}?${new URLSearchParams(query)}`, {
        ...init,
        headers: { Authorization: `Bearer ${config.LOGS_TOKEN}` },
      })
    return {
      /** Past the relay, which would wait for the whole of a body. */
      direct: { url: config.LOGS_URL.replace(relay, origin), token: config.LOGS_TOKEN },
      ingest: (body, query = {}) => send(query, { method: 'POST', body }),
      search: async (query = {}) => (await (await send(query)).json()).entries,
      changePlan: (plan) =>
        callProvider(context, { method: 'PATCH', path: `/extensions/${order.id}`, body: { plan } }),
    }
  }
}

import { logsBackend } from '../../src/backends/logs/index.ts'
import { signedIn } from './browser.ts'
import { createWorld } from './world.ts'

/** A world with the logs backend, and one ready store in it. */
export async function createLogsWorld({ plan = 'pro', plans, ...options } = {}) {
  const world = await createWorld({ backend: logsBackend({ plans }), ...options })
  const { id, config } = await world.createReady({ plan })
  const bearer = { Authorization: `Bearer ${config.LOGS_TOKEN}` }
  const query = (parameters = {}) =>
    world.fetch(`${config.LOGS_URL}?${new URLSearchParams(parameters)}`, { headers: bearer })
  return Object.assign(world, {
    id,
    config,
    query,
    ingest: (body, headers) =>
      world.fetch(config.LOGS_URL, { method: 'POST', body, headers: { ...bearer, ...headers } }),
    search: async (parameters) => (await query(parameters)).body,
    messagesOf: async (parameters) => (await query(parameters)).body.entries.map(({ message }) => message),
    call: (token, method, path, body, provider) =>
      world.fetch(path, { method, headers: { Authorization: token }, body: JSON.stringify(body) }, provider),
    /** Makes a token as a signed-in admin. */
    async mint(request, organization = 'acme') {
      const browser = await signedIn(world, { [organization]: 'admin' }, 'ada')
      const init = {
        method: 'POST',
        headers: { Origin: 'https://provider.test' },
        body: JSON.stringify(request),
      }
      return (await browser.request(`/v1/organizations/${organization}/tokens`, init)).body
    },
  })
}

import { valkey } from '../../examples/valkey/valkey.ts'
import { machinesBackend } from '../../src/backends/machines/index.ts'
import { machinesApi } from '../../src/testing/machines/api.ts'
import { mintOrgToken, SIMULATED_ORG } from '../../src/testing/machines/gate.ts'
import { Platform } from '../../src/testing/machines/platform.ts'
import { connect } from '../../src/testing/machines/proxy.ts'
import { machineEvent } from './fly.ts'
import { createWorld, MINUTE } from './world.ts'

export const PLACE = { primary_region: 'mad', ip_address: 'fdaa:0:47fb:0:1::1d' }

/** A small service. A test that changes it afterwards has deployed a new version. */
export const plainService = (fields) => ({
  appPrefix: 'db',
  image: 'good',
  ports: [{ port: 1 }],
  secrets: ['PASSWORD'],
  plans: valkey.plans,
  config: ({ secrets }) => secrets,
  ...fields,
})

/** A world that sells the Valkey example, on the simulator's Machines API. */
export async function createMachinesWorld({
  env,
  service,
  backend = service ? machinesBackend(service) : valkey,
} = {}) {
  const settings = {
    FLY_API_TOKEN: await mintOrgToken(),
    FLY_ORG: SIMULATED_ORG,
    FLY_MACHINES_URL: 'https://machines.test',
  }
  const world = await createWorld({ backend, env: { ...settings, ...env } })
  const platform = new Platform()
  const api = machinesApi(platform)
  const events = []
  platform.onEvent = ({ id }) => events.push(id)
  const { drain } = world
  return Object.assign(world, {
    platform,
    calls: [],
    aroundCall: (send) => send(),
    async answerMachines(request) {
      const call = {
        method: request.method,
        path: new URL(request.url).pathname,
        query: new URL(request.url).search,
        token: request.headers.get('Authorization'),
      }
      world.calls.push(call)
      const response = await world.aroundCall(() => api.fetch(request))
      call.status = response.status
      return response
    },
    async drain() {
      platform.tick()
      for (const id of events.splice(0)) await world.fetch(...machineEvent(id))
      await drain()
    },
    async createServing(fields) {
      const created = await world.create({ id: 'e', ...PLACE, ...fields })
      await world.run(MINUTE)
      return created
    },
    machineIn: (region) => platform.apps[0].machines.find((machine) => machine.region === region),
    /** The region of the Machine that gets a connection to the port, if any does. */
    reach: (port, from = 'mad') => connect(platform, platform.apps[0], port, from)?.machine.region,
    updates: () => world.calls.filter(({ method, path }) => method === 'POST' && /machines\/\w+$/.test(path)),
    /** What the operator was told. */
    errors: () => world.logs.filter(({ level }) => level === 'error'),
    /** Everything that exists, a line each. */
    inventory: () =>
      platform.apps.flatMap(({ machines, volumes }) => [
        'app',
        ...machines
          .map(
            ({ region, state, config }) =>
              `${region} ${config.env.ROLE} ${config.guest.memory_mb} MB ${state}`,
          )
          .sort(),
        ...volumes
          .filter(({ state }) => state === 'created')
          .map(({ region, size_gb }) => `${region} ${size_gb} GB`)
          .sort(),
      ]),
  })
}

// A resource's life on the machines backend, in which one call to the Machines API fails.
import { env } from 'cloudflare:workers'
import { expect, it } from 'vitest'
import { order } from '../support/fly.ts'
import { createMachinesWorld, PLACE } from '../support/machines-world.ts'
import { MINUTE } from '../support/world.ts'

/** Creates, swaps a replica while resizing, repairs a crash and deletes. Returns what existed after each. */
async function live(failingCall, takesEffect) {
  const world = await createMachinesWorld()
  world.aroundCall = async (send) => {
    if (world.calls.length !== failingCall) return send()
    if (takesEffect) await send()
    throw new Error('connection lost')
  }
  // A POST fails if its app cannot be confirmed, and then comes again.
  const post = () => world.fly('POST', '/extensions', order({ id: 'e', ...PLACE, read_regions: ['syd'] }))
  const stages = []
  for (const stage of [
    async () => (await post()).status === 200 || post(),
    () => world.fly('PATCH', '/extensions/e', { read_regions: ['scl'], plan: 'large' }),
    () => world.platform.befall(world.machineIn('mad').id, 'crash'),
    () => world.fly('DELETE', '/extensions/e'),
  ]) {
    await stage()
    await world.run(MINUTE, 2 * MINUTE)
    stages.push([(await world.get('e')).status, ...world.inventory()])
  }
  const isNameTaken = ({ path, status }) => path === '/v1/apps' && status === 422
  const created = world.calls
    .filter((call) => !isNameTaken(call))
    .filter(
      ({ method, path, status }) =>
        method === 'POST' && /(apps|volumes|machines)$/.test(path) && (status || takesEffect),
    )
  return { stages, created: created.length, calls: world.calls.length }
}

const RESIZED = [
  'ready',
  'app',
  'mad primary 2048 MB started',
  'scl replica 2048 MB started',
  'mad 10 GB',
  'scl 10 GB',
]
const WANTED = {
  stages: [
    ['ready', 'app', 'mad primary 256 MB started', 'syd replica 256 MB started', 'mad 1 GB', 'syd 1 GB'],
    RESIZED,
    RESIZED,
    [404],
  ],
  // One app, and a volume and a Machine in each of three regions: never a double, even for a moment.
  created: 7,
}

/** With 100 runs or more, each call has its turn. */
const stride = Math.ceil(100 / env.MODEL_RUNS)

it.each([
  ['before', false],
  ['after', true],
])(
  'whichever call fails %s it takes effect, exactly what is wanted exists',
  { timeout: 300_000 },
  async (_when, takesEffect) => {
    const { calls, ...faultless } = await live()
    expect(faultless).toEqual(WANTED)
    for (let call = 1; call <= calls; call += stride)
      expect(await live(call, takesEffect), `call ${call}`).toMatchObject(WANTED)
  },
)

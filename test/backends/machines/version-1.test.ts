// version-1.json is what the first release made of the Valkey example: a primary, a replica, and a replica at rest.
import { expect, it } from 'vitest'
import { valkey } from '../../../examples/valkey/valkey.ts'
import { createMachinesWorld } from '../../support/machines-world.ts'
import { HOUR, MINUTE } from '../../support/world.ts'
import sample from './version-1.json'

/** Stores the resource as the first release left it, and then deploys today's backend. */
async function inherit(memo, status = 'ready') {
  const backend = {
    ...valkey,
    credentials: () => sample.credentials,
    requiresReserve: false,
    reserve: async () => {},
    converge: async () => ({
      status,
      message: 'It failed.',
      memo,
      machineIds: sample.app.machines.map(({ id }) => id),
      lookAgainInSeconds: 600,
    }),
  }
  const world = await createMachinesWorld({ backend })
  await world.createServing({ read_regions: ['syd', 'scl'] })
  world.platform.apps = [structuredClone(sample.app)]
  backend.converge = valkey.converge
  return world
}

it('takes the corrected config with one restart, on the same Machines and volumes', async () => {
  const world = await inherit(sample.memo)
  expect(world.reach(6379)).toBeUndefined()
  await world.run(HOUR)
  const [{ machines, volumes }] = world.platform.apps
  expect(machines.map(({ id, state, boots = 0 }) => [id, state, boots])).toEqual(
    sample.app.machines.map(({ id, state }) => [id, state, state === 'started' ? 1 : 0]),
  )
  expect([volumes, world.updates().length]).toEqual([sample.app.volumes, 3])
  expect([world.reach(6379), world.reach(6380, 'syd'), world.reach(6380, 'scl')]).toEqual([
    'mad',
    'syd',
    'mad',
  ])
  expect([(await world.get('e')).status, world.errors()]).toEqual(['ready', []])
})

it('stays ready if Fly reverts the correction', async () => {
  const world = await inherit(sample.memo)
  world.platform.faults.unpullableImages = ['valkey/valkey:9.1']
  await world.run(20 * MINUTE)
  expect([(await world.get('e')).status, world.updates().length]).toEqual(['ready', 9])
  expect(world.machineIn('scl').state).toBe('stopped')
})

it('still knows from its memo that there was data', async () => {
  const world = await inherit(sample.memo)
  Object.assign(world.platform.apps[0], { machines: [], volumes: [] })
  await world.run(11 * MINUTE)
  expect((await world.get('e')).error_message).toContain('volume is gone')
})

it("keeps a primary's volume that is on a full host", async () => {
  const world = await inherit(sample.memo)
  const [{ machines, volumes }] = world.platform.apps
  machines.shift()
  Object.assign(volumes[0], { attached_machine_id: null, isOnFullHost: true })
  await world.run(11 * MINUTE)
  expect([volumes[0].state, (await world.get('e')).status]).toEqual(['created', 'error'])
})

it('recovers one that had been given up on', async () => {
  const world = await inherit(sample.memoAfterGivingUp, 'error')
  world.platform.befall(world.machineIn('mad').id, 'crash')
  await world.run(11 * MINUTE)
  expect([(await world.get('e')).status, world.machineIn('mad').boots]).toEqual(['ready', 1])
})

// What Fly Proxy and a stop signal make of the config that we send.
import { expect, it } from 'vitest'
import { machinesBackend } from '../../../src/backends/machines/index.ts'
import { createMachinesWorld, plainService } from '../../support/machines-world.ts'
import { HOUR, MINUTE } from '../../support/world.ts'

const WRITES = 6379
const READS = 6380

it('writes reach the primary from anywhere, and reads the nearest Machine', async () => {
  const world = await createMachinesWorld()
  await world.createServing({ read_regions: ['syd'] })
  const reachedFrom = (region) => [world.reach(WRITES, region), world.reach(READS, region)]
  expect(reachedFrom('mad')).toEqual(['mad', 'mad'])
  expect(reachedFrom('syd')).toEqual(['mad', 'syd'])
})

it('a replica gets no reads while its checks fail', async () => {
  const world = await createMachinesWorld()
  await world.createServing({ read_regions: ['syd'] })
  world.platform.isListening = ({ region }) => region !== 'syd'
  expect(world.reach(READS, 'syd')).toBe('mad')
  world.platform.isListening = () => true
  expect(world.reach(READS, 'syd')).toBe('syd')
})

it.each([
  [undefined, 'stopped'],
  [true, 'started'],
])('with autostart %s, a connection leaves a Machine that was stopped %s', async (autostart, state) => {
  const world = await createMachinesWorld({ service: plainService({ autostart }) })
  await world.createServing()
  world.platform.befall(world.machineIn('mad').id, 'stop')
  world.reach(1)
  await world.run(MINUTE)
  expect(world.machineIn('mad').state).toBe(state)
  expect(world.machineIn('mad').config.services).toMatchObject([{ autostart: autostart ?? false }])
})

it('Valkey has time to write its data before a restart', async () => {
  const world = await createMachinesWorld()
  await world.createServing()
  world.platform.faults.secondsToStop = 30
  await world.fly('PATCH', '/extensions/e', { plan: 'large' })
  await world.run(MINUTE)
  const { boots, kills = 0, config } = world.machineIn('mad')
  expect([boots, kills, config.stop_config]).toEqual([3, 0, { signal: 'SIGTERM', timeout: '60s' }])
})

it.each([0, 1.5, 301])('a service cannot ask for %d seconds to stop', (timeoutSeconds) => {
  expect(() => machinesBackend(plainService({ stopConfig: { timeoutSeconds } }))).toThrow('from 1 to 300')
})

it('a move to another host costs no second restart, and later updates use the new volume', async () => {
  const world = await createMachinesWorld()
  await world.createServing()
  world.platform.befall(world.machineIn('mad').id, 'migrate')
  await world.run(HOUR)
  expect([world.machineIn('mad').boots, world.announced('e')]).toEqual([2, ['resource.created ready']])
  await world.fly('PATCH', '/extensions/e', { plan: 'large' })
  await world.run(MINUTE)
  expect(world.inventory()).toEqual(['app', 'mad primary 2048 MB started', 'mad 10 GB'])
})

// version-2.json is a resource that serves on after Fly reverted the image `new` three times.
import { expect, it } from 'vitest'
import { machinesBackend } from '../../../src/backends/machines/index.ts'
import { createMachinesWorld, plainService } from '../../support/machines-world.ts'
import { MINUTE } from '../../support/world.ts'
import sample from './version-2.json'

it.each([
  ['new', 'good', 0],
  ['newer', 'newer', 1],
])('with the image %s deployed, it runs %s after %d restarts', async (image, running, restarts) => {
  const today = machinesBackend(plainService({ image, command: ['old'] }))
  const backend = {
    ...today,
    credentials: () => sample.credentials,
    reserve: async () => {},
    converge: async () => ({ status: 'ready', memo: sample.memo, lookAgainInSeconds: 600 }),
  }
  const world = await createMachinesWorld({ backend })
  await world.createServing()
  world.platform.apps = [structuredClone(sample.app)]
  backend.converge = today.converge
  await world.run(21 * MINUTE)
  expect([world.machineIn('mad').config.image, world.updates().length]).toEqual([running, restarts])
  expect([(await world.get('e')).status, world.errors()]).toEqual(['ready', []])
})

it('a memo that names the Machines of a suspension has them started again', async () => {
  const today = machinesBackend(plainService({ image: 'new', command: ['old'] }))
  const [{ id }] = sample.app.machines
  const memo = { ...sample.memo, suspended: { [id]: { wasRunning: true } } }
  const backend = {
    ...today,
    credentials: () => sample.credentials,
    reserve: async () => {},
    converge: async () => ({ status: 'ready', memo, lookAgainInSeconds: 600 }),
  }
  const world = await createMachinesWorld({ backend })
  await world.createServing()
  world.platform.apps = [structuredClone(sample.app)]
  world.platform.befall(id, 'stop')
  backend.converge = today.converge
  await world.run(11 * MINUTE)
  expect(world.machineIn('mad').state).toBe('started')
})

import { expect, it } from 'vitest'
import { createMachinesWorld, plainService } from '../../support/machines-world.ts'
import { DAY, MINUTE } from '../../support/world.ts'

async function serving(fields) {
  const world = await createMachinesWorld({ service: plainService({ autostart: true, ...fields }) })
  await world.createServing({ read_regions: ['ams'] })
  const act = async (action, body = {}) => {
    expect((await world.admin('POST', `/resources/e/${action}`, body)).status).toBeLessThan(300)
    await world.run(2 * MINUTE)
  }
  return { world, act, states: () => ['mad', 'ams'].map((region) => world.machineIn(region).state) }
}

it('a suspension stops the Machines so that no connection starts them, and keeps the volumes', async () => {
  const { world, act, states } = await serving()
  const before = world.inventory()
  await act('suspend', { reason: 'Abuse' })
  expect([states(), world.reach(1)]).toEqual([['stopped', 'stopped'], undefined])
  expect(await world.get('e')).toMatchObject({
    suspended: true,
    error_message: expect.stringContaining('Abuse'),
  })

  world.platform.move(world.machineIn('mad'), 'starting', 'started')
  await world.run(MINUTE)
  expect(states()).toEqual(['stopped', 'stopped'])

  await act('resume')
  expect([world.inventory(), world.reach(1), (await world.get('e')).status]).toEqual([before, 'mad', 'ready'])
})

it('a Machine that was resting stays so, and the other starts with the secrets of a rotation', async () => {
  const { world, act, states } = await serving()
  world.platform.befall(world.machineIn('ams').id, 'stop')
  await world.run(MINUTE)
  await act('suspend', { reason: 'Its key has leaked' })
  await act('rotate', { reason: 'Its key has leaked', overlap_hours: 0 })
  const { boots } = world.machineIn('mad')
  await act('resume')
  expect(states()).toEqual(['started', 'stopped'])
  expect(world.machineIn('mad')).toMatchObject({
    boots: boots + 1,
    bootSecrets: (await world.get('e')).config,
  })
  expect(world.reach(1, 'ams')).toBe('ams')
})

it('a deleted resource is stopped and kept, comes back when restored, and is destroyed in the end', async () => {
  const { world, act, states } = await serving({ keepDeletedDays: 1 })
  const remove = async () => {
    await world.fly('DELETE', '/extensions/e')
    await world.run(2 * MINUTE)
  }
  const before = world.inventory()
  await remove()
  expect([states(), world.reach(1)]).toEqual([['stopped', 'stopped'], undefined])
  await act('restore')
  expect([world.inventory(), (await world.get('e')).status]).toEqual([before, 'ready'])

  await remove()
  world.jump(DAY)
  await world.run(5 * MINUTE)
  expect(world.inventory()).toEqual([])
})

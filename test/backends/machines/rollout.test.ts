// What follows when the vendor deploys a new version of the service.
import { describe, expect, it } from 'vitest'
import { signedIn } from '../../support/browser.ts'
import { createMachinesWorld, PLACE, plainService } from '../../support/machines-world.ts'
import { HOUR, MINUTE } from '../../support/world.ts'

const IDS = ['a', 'b', 'c', 'd', 'e']

async function serving(ids, fields) {
  const service = plainService({ command: ['old'] })
  const world = await createMachinesWorld({ service })
  for (const id of ids) await world.create({ id, name: id, ...PLACE, ...fields })
  await world.run(MINUTE)
  return Object.assign(world, {
    service,
    images: () => world.platform.apps.map(({ machines }) => machines[0].config.image),
    statuses: () => Promise.all(ids.map(async (id) => (await world.get(id)).status)),
    rotate: async (id) => (await signedIn(world)).post(`/dashboard/resources/${id}/rotate`),
  })
}

describe('an update that Fly reverts', () => {
  it('is sent three times; then the resource serves on, and the operator is told once', async () => {
    const world = await serving(['e'])
    world.platform.faults.unpullableImages = ['new']
    world.service.image = 'new'
    await world.run(11 * MINUTE)
    expect(world.updates()).toHaveLength(3)
    await world.run(2 * HOUR)
    expect([world.updates().length, await world.statuses(), world.reach(1)]).toEqual([3, ['ready'], 'mad'])
    expect(world.errors()).toMatchObject([{ image: 'new', reason: expect.stringContaining('reverted') }])
  })

  it('does not hold up a rotation, and is tried again under another name', async () => {
    const world = await serving(['e'])
    world.platform.faults.unpullableImages = ['new']
    world.service.image = 'new'
    await world.rotate('e')
    await world.run(3 * MINUTE)
    expect([world.images(), await world.statuses()]).toEqual([['good'], ['ready']])
    expect(world.machineIn('mad').bootSecrets).toHaveProperty('PASSWORD_RETIRING')
    world.platform.faults = {}
    world.service.image = 'new@sha256:1'
    await world.run(11 * MINUTE)
    expect(world.images()).toEqual(['new@sha256:1'])
  })

  it('is an error only if the customer is waiting for it', async () => {
    const world = await serving(['e'])
    world.platform.faults.unpullableImages = ['good']
    world.service.autostart = true
    await world.run(13 * MINUTE)
    expect([world.updates().length, await world.statuses(), world.errors().length]).toEqual([3, ['ready'], 1])
    await world.fly('PATCH', '/extensions/e', { plan: 'large' })
    await world.run(3 * MINUTE)
    expect((await world.get('e')).error_message).toContain('still runs as it did before')
    expect([world.updates().length, world.reach(1)]).toEqual([6, 'mad'])
  })
})

it('a new command or env is not staged, and reaches all resources at their next step', async () => {
  const world = await serving(IDS)
  Object.assign(world.service, { command: ['new'], env: () => ({ MODE: 'new' }) })
  await world.run(11 * MINUTE)
  expect(world.platform.apps.map(({ machines }) => machines[0].config)).toMatchObject(
    IDS.map(() => ({ init: { cmd: ['new'] }, env: { MODE: 'new' } })),
  )
})

describe('a new image', () => {
  it('reaches every resource, with one restart each', async () => {
    const world = await serving(IDS)
    world.service.image = 'new'
    await world.run(21 * MINUTE)
    expect([world.images(), world.updates().length, world.errors()]).toEqual([Array(5).fill('new'), 5, []])
  })

  it.each([
    ['crashingImages', 'error'],
    ['unpullableImages', 'ready'],
    ['missingImages', 'ready'],
  ])(
    'among the %s stops at three resources, which are then %s, until a better one comes',
    async (fault, status) => {
      const world = await serving(IDS)
      world.platform.faults[fault] = ['bad']
      world.service.image = 'bad'
      await world.run(25 * MINUTE)
      expect(new Set(world.updates().map(({ path }) => path)).size).toBe(3)
      expect((await world.statuses()).sort()).toEqual([status, status, status, 'ready', 'ready'])
      expect(world.errors()).toMatchObject(Array(3).fill({ image: 'bad' }))
      world.service.image = 'better'
      await world.run(21 * MINUTE)
      expect([world.images(), await world.statuses()]).toEqual([
        Array(5).fill('better'),
        Array(5).fill('ready'),
      ])
    },
  )

  it('that crashes soon after passing its checks goes no further either', async () => {
    const world = await serving(IDS)
    world.service.image = 'bad'
    for (const id of IDS) await world.refresh(id)
    await world.run(MINUTE / 2)
    world.platform.faults.crashingImages = ['bad']
    for (const { machines } of world.platform.apps.slice(0, 3)) world.platform.befall(machines[0].id, 'crash')
    await world.run(25 * MINUTE)
    expect(world.images()).toEqual(['bad', 'bad', 'bad', 'good', 'good'])
  })

  it('whose checks never pass is reported to the operator', async () => {
    const world = await serving(['e'])
    world.platform.isListening = ({ config }) => config.image !== 'bad'
    world.service.image = 'bad'
    await world.run(40 * MINUTE)
    expect(world.errors().filter(({ image }) => image === 'bad')).toHaveLength(1)
  })

  it('that crashes stops at the primary, which recovers when it is rolled back', async () => {
    const world = await serving(['e'], { read_regions: ['syd'] })
    world.platform.faults.crashingImages = ['bad']
    world.service.image = 'bad'
    await world.run(20 * MINUTE)
    expect([await world.statuses(), world.machineIn('syd').config.image]).toEqual([['error'], 'good'])
    world.service.image = 'good'
    await world.run(20 * MINUTE)
    expect(await world.statuses()).toEqual(['ready'])
  })

  it('is not tried on resources at rest, which could not show that it works', async () => {
    const world = await serving(IDS)
    for (const { machines } of world.platform.apps.slice(0, 3)) world.platform.befall(machines[0].id, 'stop')
    world.service.image = 'new'
    await world.run(11 * MINUTE)
    expect(world.images()).toEqual(['good', 'good', 'good', 'new', 'new'])
  })

  it('that is held back leaves a resource its own changes, on the image and command that it runs', async () => {
    const world = await serving(IDS.slice(0, 4))
    world.platform.faults.missingImages = ['bad']
    Object.assign(world.service, { image: 'bad', command: ['new'] })
    for (const id of IDS.slice(0, 3)) await world.refresh(id)
    world.platform.faults = {}

    const { machines } = world.platform.apps[3]
    await world.fly('PATCH', '/extensions/d', { plan: 'large', read_regions: ['syd'] })
    await world.rotate('d')
    await world.run(MINUTE)
    world.platform.befall(machines[0].id, 'fail')
    await world.run(MINUTE)
    const wanted = {
      state: 'started',
      config: { image: 'good', init: { cmd: ['old'] }, guest: { memory_mb: 2048 } },
      bootSecrets: { PASSWORD_RETIRING: expect.any(String) },
    }
    expect([(await world.get('d')).status, machines]).toMatchObject(['ready', [wanted, wanted]])
  })
})

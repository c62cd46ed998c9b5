// Full hosts, quotas and limits.
import { describe, expect, it } from 'vitest'
import { createMachinesWorld, PLACE } from '../../support/machines-world.ts'
import { MINUTE } from '../../support/world.ts'

const volumeIn = (world, region) =>
  world.platform.apps[0].volumes.find((volume) => volume.region === region && volume.state === 'created')

/** The Machine is gone, and others have taken its capacity on the host. */
function strand(world, region) {
  volumeIn(world, region).isOnFullHost = true
  world.platform.move(world.machineIn(region), 'destroying', 'destroyed')
  return volumeIn(world, region)
}

describe('a volume on a full host', () => {
  it('is replaced while it is unused', async () => {
    const world = await createMachinesWorld()
    world.platform.faults.fullHosts = 2
    await world.createServing()
    expect(world.inventory()).toEqual(['app', 'mad primary 256 MB started', 'mad 1 GB'])
    expect(world.announced('e')).toEqual(['resource.created ready'])
  })

  it('is not replaced for ever', async () => {
    const world = await createMachinesWorld()
    world.platform.faults.fullHosts = 100
    await world.createServing()
    expect((await world.get('e')).error_message).toContain('could not launch it')
    expect(world.platform.apps[0].volumes.length).toBeLessThan(5)
  })

  it("is replaced if it is a replica's and the primary serves", async () => {
    const world = await createMachinesWorld()
    await world.createServing({ read_regions: ['syd'] })
    const stranded = strand(world, 'syd')
    await world.run(MINUTE)
    expect([(await world.get('e')).status, stranded.state]).toEqual(['ready', 'pending_destroy'])
    expect(world.machineIn('syd').state).toBe('started')
  })

  it("is kept if it is the primary's, and so is a replica's then", async () => {
    const world = await createMachinesWorld()
    await world.createServing({ read_regions: ['syd'] })
    const stranded = [strand(world, 'mad'), strand(world, 'syd')]
    await world.run(25 * MINUTE)
    await world.admin('POST', '/resources/e/retry')
    await world.run(MINUTE)
    expect(stranded.map(({ state }) => state)).toEqual(['created', 'created'])
    expect((await world.get('e')).error_message).toContain('The data is safe')

    for (const volume of stranded) volume.isOnFullHost = false
    await world.run(11 * MINUTE)
    expect((await world.get('e')).status).toBe('ready')
  })

  it('is kept if its primary has run, though the resource was never ready', async () => {
    const world = await createMachinesWorld()
    world.platform.faults.fullRegions = ['syd']
    await world.createServing({ read_regions: ['syd'] })
    const stranded = strand(world, 'mad')
    await world.run(25 * MINUTE)
    expect(stranded.state).toBe('created')
    expect(world.errors()).toMatchObject([
      { message: expect.stringContaining('full host'), volume_id: stranded.id },
    ])
  })

  it('is replaced if it is the empty one that a retry made after a loss', async () => {
    const world = await createMachinesWorld()
    await world.createServing()
    Object.assign(world.platform.apps[0], { machines: [], volumes: [] })
    await world.run(11 * MINUTE)
    world.platform.faults.fullHosts = 1
    await world.admin('POST', '/resources/e/retry')
    await world.run(MINUTE)
    expect((await world.get('e')).status).toBe('ready')
  })
})

describe('a failed Machine', () => {
  it('is updated in place, and so keeps its capacity on a full host', async () => {
    const world = await createMachinesWorld()
    await world.createServing()
    const { id } = world.machineIn('mad')
    volumeIn(world, 'mad').isOnFullHost = true
    world.platform.befall(id, 'fail')
    await world.run(MINUTE)
    expect(world.machineIn('mad')).toMatchObject({ id, state: 'started' })
  })

  it('is replaced on its volume when two updates have not helped', async () => {
    const world = await createMachinesWorld()
    await world.createServing()
    const { id, config } = world.machineIn('mad')
    world.platform.onEvent = (machine) => {
      if (machine.id === id && machine.state === 'started') machine.state = 'failed'
    }
    world.platform.befall(id, 'fail')
    await world.run(12 * MINUTE)
    expect(world.machineIn('mad')).toMatchObject({ state: 'started', config: { mounts: config.mounts } })
    expect([world.updates().length, (await world.get('e')).status]).toEqual([2, 'ready'])
  })
})

it("a region's quota fails the resource at once, and only the operator reads Fly's words", async () => {
  const world = await createMachinesWorld()
  await world.createServing()
  world.platform.faults.overQuotaRegions = ['syd']
  await world.fly('PATCH', '/extensions/e', { read_regions: ['syd'] })
  await world.run(MINUTE)
  expect((await world.get('e')).error_message).toBe(
    'There is no room for this extension in syd at present. Choose another region, or contact support.',
  )
  await world.run(25 * MINUTE)
  expect(world.errors()).toMatchObject([{ reason: expect.stringContaining('over the allowed quota') }])
})

it("the organization's Machine limit reaches the operator, and the resource waits", async () => {
  const world = await createMachinesWorld()
  world.platform.faults.machineLimit = 0
  await world.create({ id: 'e', ...PLACE })
  await world.run(12 * MINUTE)
  expect((await world.get('e')).status).toBe('pending')
  expect(world.errors()[0].reason).toContain('machine limit')
  world.platform.faults = {}
  await world.run(MINUTE)
  expect(world.announced('e')).toEqual(['resource.created ready'])
})

import { describe, expect, it } from 'vitest'
import { machinesBackend } from '../../../src/backends/machines/index.ts'
import { caveat, findRefusal } from '../../../src/macaroon/index.ts'
import { mintOrgToken, simulatorCaveatsOf } from '../../../src/testing/machines/gate.ts'
import { signedIn } from '../../support/browser.ts'
import { order } from '../../support/fly.ts'
import { createMachinesWorld, PLACE } from '../../support/machines-world.ts'
import { DAY, HOUR, MINUTE, SECOND } from '../../support/world.ts'

const IMAGE = 'valkey/valkey:9.1'

it('makes the app before the reply, then a primary and replicas that know their roles', async () => {
  const world = await createMachinesWorld()
  const { config, fly_app_name: name } = await world.create({
    id: 'e',
    ...PLACE,
    read_regions: ['mad', 'syd', 'scl'],
  })
  expect(world.platform.apps).toMatchObject([{ name, network: name }])
  await world.run(MINUTE)
  expect(world.inventory()).toEqual([
    'app',
    ...['mad primary 256 MB started', 'scl replica 256 MB started', 'syd replica 256 MB started'],
    ...['mad 1 GB', 'scl 1 GB', 'syd 1 GB'],
  ])
  const replica = world.machineIn('syd')
  expect(config.VALKEY_URL).toBe(`redis://default:${replica.bootSecrets.PASSWORD}@[fdaa:0:47fb:0:1::1d]:6379`)
  expect(replica.config).toMatchObject({
    env: { PRIMARY_HOST: `mad.${name}.internal` },
    services: [{ ports: [{ port: 6380 }] }],
  })
  for (const region of ['mad', 'syd', 'scl'])
    expect(Object.values(world.machineIn(region).config.checks)).toMatchObject([
      { kind: 'readiness', type: 'tcp', port: 6379 },
    ])
  expect(world.announced('e')).toEqual(['resource.created ready'])
  expect(world.calls.filter(({ status }) => status === 429)).toEqual([])
})

it('is not ready until its checks pass', async () => {
  const world = await createMachinesWorld()
  world.platform.faults.failingChecks = true
  await world.createServing()
  expect([world.machineIn('mad').state, (await world.get('e')).status]).toEqual(['started', 'pending'])
})

it('works without volumes or secrets', async () => {
  const plans = {
    one: { label: 'One', monthlyCents: 1, guest: { cpu_kind: 'shared', cpus: 1, memory_mb: 512 } },
  }
  const service = {
    appPrefix: 'web',
    image: 'nginx',
    ports: [{ port: 80 }],
    secrets: [],
    plans,
    config: ({ host }) => ({ HOST: host }),
  }
  const world = await createMachinesWorld({ backend: machinesBackend(service) })
  await world.createServing()
  expect(world.inventory()).toEqual(['app', 'mad primary 512 MB started'])
  expect(() =>
    machinesBackend({ ...service, plans: { ...plans, two: { ...plans.one, volumeGb: 1 } } }),
  ).toThrow('every plan or in none')
})

describe('refuses', () => {
  it.each([
    [{ primary_region: null }, 'primary_region is required'],
    [{ ip_address: null }, 'ip_address is required'],
    [{ read_regions: ['syd', 'scl', 'ord'] }, 'may name 2 besides the primary region on the Small plan'],
  ])('a POST with %j', async (fields, reason) => {
    const world = await createMachinesWorld()
    expect((await world.fly('POST', '/extensions', order({ ...PLACE, ...fields }))).body).toEqual({
      status: 400,
      error: expect.stringContaining(reason),
    })
    expect(world.calls).toEqual([])
  })

  it.each([
    [{ primary_region: 'syd' }, 'the data is in mad'],
    [{ plan: 'small' }, 'a volume cannot shrink from 10 GB'],
    [{ ip_address: 'fdaa::2' }, 'ip_address cannot change'],
  ])('a PATCH with %j', async (fields, reason) => {
    const world = await createMachinesWorld()
    await world.createServing({ plan: 'large' })
    expect((await world.fly('PATCH', '/extensions/e', fields)).body).toEqual({
      status: 400,
      error: expect.stringContaining(reason),
    })
  })
})

it('a rotation reaches every Machine, and so does the end of its overlap', async () => {
  const world = await createMachinesWorld()
  await world.createServing({ read_regions: ['syd'] })
  const old = world.machineIn('mad').bootSecrets.PASSWORD
  await (await signedIn(world)).post('/dashboard/resources/e/rotate')
  await world.run(MINUTE)
  const [, PASSWORD] = /default:(\w+)@/.exec(world.webhooks.at(-1).body.config.VALKEY_URL)
  const secrets = () => ['mad', 'syd'].map((region) => world.machineIn(region).bootSecrets)
  expect(secrets()).toEqual(Array(2).fill({ PASSWORD, PASSWORD_RETIRING: old }))
  world.jump(DAY)
  await world.run(2 * MINUTE)
  expect(secrets()).toEqual([{ PASSWORD }, { PASSWORD }])
})

it("leaves alone someone else's Machine in its app, and someone else's app of its name", async () => {
  const world = await createMachinesWorld()
  await world.createServing()
  const [app] = world.platform.apps
  app.machines.push({ ...world.machineIn('mad'), id: '0', name: 'debugging' })
  await world.run(HOUR)
  expect(app.machines).toHaveLength(2)
  app.network = 'default'
  await world.fly('DELETE', '/extensions/e')
  await world.run(MINUTE)
  expect(world.platform.apps).toEqual([app])
})

it('leaves alone a restored snapshot, a fork and a clone, and still repairs beside them', async () => {
  const world = await createMachinesWorld()
  await world.createServing()
  const { volumes } = world.platform.apps[0]
  const copy = (id, region, attached_machine_id = null) => ({
    ...volumes[0],
    id,
    region,
    attached_machine_id,
  })
  volumes.unshift(copy('restored', 'mad'), copy('fork', 'ams'), copy('cloned', 'mad', 'clone'))
  world.platform.befall(world.machineIn('mad').id, 'crash')
  await world.run(HOUR)
  expect([(await world.get('e')).status, ...volumes.map(({ state }) => state)]).toEqual([
    'ready',
    ...Array(4).fill('created'),
  ])
})

it('an upgrade that fails for lack of capacity can be undone', async () => {
  const world = await createMachinesWorld()
  await world.createServing()
  world.platform.faults.fullRegions = ['mad']
  for (const [plan, status] of [
    ['large', 'error'],
    ['small', 'ready'],
  ]) {
    expect((await world.fly('PATCH', '/extensions/e', { plan })).status).toBe(200)
    await world.run(MINUTE)
    expect((await world.get('e')).status).toBe(status)
  }
})

it('a delete finds an app that was not visible yet', async () => {
  const world = await createMachinesWorld()
  await world.create({ id: 'e', ...PLACE })
  const hidden = world.platform.apps.splice(0)
  await world.fly('DELETE', '/extensions/e')
  await world.run(3 * SECOND)
  world.platform.apps = hidden
  await world.run(MINUTE)
  expect(world.platform.apps).toEqual([])
})

describe('ends in error', () => {
  it.each([
    [{ missingImages: [IMAGE] }, `Fly.io refused the Machine in mad: failed to get manifest ${IMAGE}`],
    [{ fullRegions: ['syd'] }, 'Fly.io refused the Machine in syd: aborted: no capacity'],
    [{ brokenImages: [IMAGE] }, 'The Machine in mad keeps failing: Fly.io could not start it.'],
    [{ crashingImages: [IMAGE] }, 'The Machine in mad keeps failing: it exited with code 1.'],
  ])('with %j, and recovers on a retry', async (faults, reason) => {
    const world = await createMachinesWorld()
    world.platform.faults = faults
    await world.createServing({ read_regions: ['syd'] })
    expect(await world.get('e')).toMatchObject({
      status: 'error',
      error_message: expect.stringContaining(reason),
    })
    world.platform.faults = {}
    await world.fly('PATCH', '/extensions/e', {})
    await world.run(MINUTE)
    expect(world.announced('e')).toEqual(['resource.updated error', 'resource.created ready'])
  })

  it('and is then left alone, if it has never served', async () => {
    const world = await createMachinesWorld()
    world.platform.faults = { missingImages: [IMAGE] }
    await world.createServing()
    const { length: calls } = world.calls
    await world.run(30 * MINUTE)
    expect([(await world.get('e')).status, world.calls.length]).toEqual(['error', calls])
  })

  it('when its data is gone, and starts afresh only when asked', async () => {
    const world = await createMachinesWorld()
    await world.createServing()
    Object.assign(world.platform.apps[0], { machines: [], volumes: [] })
    await world.run(HOUR)
    await world.fly('PATCH', '/extensions/e', { name: 'renamed' })
    await world.run(MINUTE)
    expect([(await world.get('e')).error_message, world.inventory()]).toEqual([
      expect.stringContaining('volume is gone'),
      ['app'],
    ])
    await world.admin('POST', '/resources/e/retry')
    await world.run(MINUTE)
    expect((await world.get('e')).status).toBe('ready')
  })
})

describe('a Machine', () => {
  const REPAIRED = ['resource.created ready', 'resource.updated pending', 'resource.updated ready']

  it.each(['crash', 'oom', 'fail'])(
    'is repaired on its volume after a %s, and Fly hears of it',
    async (mishap) => {
      const world = await createMachinesWorld()
      await world.createServing()
      const { mounts } = world.machineIn('mad').config
      world.platform.befall(world.machineIn('mad').id, mishap)
      await world.run(15 * SECOND)
      expect(world.machineIn('mad')).toMatchObject({ state: 'started', config: { mounts } })
      expect(world.announced('e')).toEqual(REPAIRED)
    },
  )

  it('is repaired by the periodic reconcile when its event is lost', async () => {
    const world = await createMachinesWorld()
    await world.createServing()
    world.platform.faults.dropEvents = true
    world.platform.befall(world.machineIn('mad').id, 'crash')
    await world.run(11 * MINUTE)
    expect(world.announced('e')).toEqual(REPAIRED)
  })

  it.each(['stop', 'suspend'])(
    'is no failure after a %s, and stays at rest through a resize',
    async (mishap) => {
      const world = await createMachinesWorld()
      await world.createServing()
      world.platform.befall(world.machineIn('mad').id, mishap)
      await world.run(HOUR)
      expect(world.announced('e')).toEqual(['resource.created ready'])
      await world.fly('PATCH', '/extensions/e', { plan: 'large' })
      await world.run(MINUTE)
      expect([(await world.get('e')).status, world.inventory()[1]]).toEqual([
        'ready',
        'mad primary 2048 MB stopped',
      ])
    },
  )

  it('on an unreachable host is reported, not doubled', async () => {
    const world = await createMachinesWorld()
    await world.createServing()
    world.machineIn('mad').host_status = 'unreachable'
    await world.run(30 * MINUTE)
    expect([(await world.get('e')).status, world.inventory().length]).toEqual(['error', 3])
    world.machineIn('mad').host_status = 'ok'
    await world.run(20 * MINUTE)
    expect((await world.get('e')).status).toBe('ready')
  })
})

describe('FLY_API_TOKEN', () => {
  it('goes out good for minutes, and read-only for reads', async () => {
    const world = await createMachinesWorld()
    const start = Date.now() / 1000
    await world.createServing()
    expect(new Set(world.calls.map(({ method }) => method))).toEqual(new Set(['GET', 'POST']))
    for (const { method, token } of world.calls) {
      const caveats = await simulatorCaveatsOf(token)
      const allows = (action, now) => !findRefusal(caveats, { org: 1n, action, now })
      expect([allows('w', start + 60), allows('r', start + 300)]).toEqual([method !== 'GET', false])
    }
  })

  it.each([
    [
      () => mintOrgToken(caveat('ValidityWindow', { not_before: 0, not_after: 86_400 })),
      'expired at 1970-01-02',
    ],
    [() => mintOrgToken(caveat('Action', 'r')), 'is unfit: it is revoked, read-only'],
    [
      () =>
        mintOrgToken(caveat('IfPresent', { ifs: [{ type: 'Apps', body: { apps: { 5: '*' } } }], else: 'r' })),
      'is unfit: it must come from',
    ],
    [() => 'personal-access-token', 'is unfit: a token must start with fm2_'],
  ])('when bad, is named in the log and fails no resource, case %#', async (makeToken, reason) => {
    const world = await createMachinesWorld()
    await world.createServing()
    const { FLY_API_TOKEN } = world.env
    await world.create({ id: 'new', ...PLACE })
    world.env.FLY_API_TOKEN = await makeToken()
    expect((await world.fly('POST', '/extensions', order({ id: 'late', ...PLACE }))).status).toBe(503)
    await world.run(30 * MINUTE)
    expect(world.logs).toContainEqual(
      expect.objectContaining({ level: 'error', reason: expect.stringContaining(`FLY_API_TOKEN ${reason}`) }),
    )
    world.env.FLY_API_TOKEN = FLY_API_TOKEN
    await world.run(2 * MINUTE)
    expect([world.announced('e'), world.announced('new')]).toEqual(Array(2).fill(['resource.created ready']))
  })
})

it('waits as long as a 429 asks', async () => {
  const world = await createMachinesWorld()
  const { aroundCall } = world
  await world.create({ id: 'e', ...PLACE })
  world.calls.length = 0
  world.aroundCall = () => new Response(null, { status: 429, headers: { 'Retry-After': '40' } })
  await world.drain()
  world.aroundCall = aroundCall
  await world.run(39 * SECOND)
  expect(world.calls).toHaveLength(1)
  await world.run(20 * SECOND)
  expect((await world.get('e')).status).toBe('ready')
})

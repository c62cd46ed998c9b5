// A backend that reports resources gone, rightly or not.
import { describe, expect, it } from 'vitest'
import { createProvider } from '../../src/public.ts'
import { asOperator } from '../support/browser.ts'
import { createFleet } from '../support/fleet.ts'
import { vendorBackend } from '../support/vendor.ts'
import { DAY, HOUR, MINUTE, SECOND } from '../support/world.ts'

/** Hides projects from the backend, as a wrong API key would. Returns the function that mends it. */
function lose(world, ids = world.ids) {
  const { projects } = world.backend
  world.backend.projects = projects.filter(({ id }) => !ids.includes(id))
  return () => {
    world.backend.projects = projects
  }
}

describe('with a wrong API key', () => {
  it.each([
    ['all are', undefined],
    ['only one is', ['ext-7']],
  ])('none of 40 resources is deleted when %s refreshed', async (_name, ids) => {
    const world = await createFleet(40)
    const { config } = await world.get('ext-7')
    lose(world)
    await world.refreshAll(ids)
    await world.run(20 * MINUTE)
    expect(world.deletedAtFly()).toEqual([])
    expect(world.backend.calls).not.toContain('destroy')
    expect(await world.get('ext-7')).toMatchObject({ status: 'ready', config })
    expect(world.announced('ext-7')).toEqual(['resource.created ready'])
    expect((await world.status()).held_deletions).toContain('ext-7')
  })

  it.each([
    ['two organizations', 2, 0],
    ['six resources of one organization', 1, 5],
  ])('a fleet of %s is held too', async (_name, organizations, more) => {
    const world = await createFleet(organizations)
    await world.add('org-0', more)
    await world.drain()
    lose(world)
    await world.refresh('ext-0')
    await world.run(MINUTE)
    expect([world.deletedAtFly(), (await world.status()).held_deletions.sort()]).toEqual([[], world.ids])
  })

  it('a resource that has been held for hours is still looked at every 30 minutes', async () => {
    const world = await createFleet(2)
    const mend = lose(world)
    await world.refresh('ext-0')
    await world.run(5 * HOUR)
    expect((await world.status()).held_deletions).toHaveLength(2)
    mend()
    await world.run(31 * MINUTE, MINUTE)
    expect((await world.status()).held_deletions ?? []).toEqual([])
  })

  it('a resource that was made under the wrong key is no evidence', async () => {
    const world = await createFleet(8)
    lose(world)
    world.jump(MINUTE)
    await world.add('a-newcomer')
    await world.refresh('ext-3')
    await world.run(MINUTE)
    expect(world.deletedAtFly()).toEqual([])
  })

  it.each([2, 4, 5])(
    'nor is it in a fleet of %i, where it is the only resource that is found',
    async (size) => {
      const world = await createFleet(size)
      const lost = [...world.ids]
      lose(world)
      world.jump(MINUTE)
      await world.add('a-newcomer')
      await world.drain()
      await world.refresh('ext-0')
      await world.run(MINUTE)
      await world.refreshAll()
      await world.run(10 * MINUTE)
      expect([world.deletedAtFly(), (await world.status()).held_deletions.sort()]).toEqual([[], lost])
    },
  )

  it('a newer resource that is found confirms nothing while an older one has yet to be asked about', async () => {
    const world = await createFleet(0)
    for (const organization of ['first', 'second']) {
      await world.add(organization)
      await world.run(HOUR)
    }
    lose(world)
    await world.add('a-newcomer')
    await world.drain()
    const { enqueue } = world
    world.enqueue = (message) => message.body.resourceId !== 'ext-1' && enqueue(message)
    await world.refresh('ext-0')
    await world.run(30 * SECOND)
    expect(world.deletedAtFly()).toEqual([])
  })

  it('held resources are released within the hour once it is mended, and billed as if nothing had happened', async () => {
    const world = await createFleet(6, { now: '2095-04-01T00:00:00Z' })
    world.jump(HOUR)
    const mend = lose(world)
    await world.refreshAll()
    await world.run(5 * HOUR)
    mend()
    await world.run(HOUR, MINUTE)
    expect((await world.status()).held_deletions).toBeUndefined()
    expect((await world.timeline('ext-0')).at(-1)).toBe('The provider has found it again')
    world.jump('2095-05-02')
    expect((await world.bill('to=2095-04-30', 'org-0')).totalCosts).toBe(1000)
  })
})

it('a deletion is held if the backend fails on all the other resources', async () => {
  const world = await createFleet(3)
  world.backend.converge = async ({ id }) =>
    id === 'ext-0' ? { status: 'gone' } : Promise.reject(new Error('500'))
  await world.refresh('ext-0')
  await world.run(MINUTE)
  expect([world.deletedAtFly(), (await world.status()).held_deletions]).toEqual([[], ['ext-0']])
})

it('a deletion is held, and listed, if no other resource has been found after five minutes', async () => {
  const world = await createFleet(3)
  lose(world, ['ext-0'])
  await world.provider.refresh('ext-0', world.env, world.context)
  await world.settle()
  await world.consume(world.messages.splice(0))
  // The witnesses' messages are held up, so only the report itself is looked at again.
  world.jump(6 * MINUTE)
  await world.settle()
  await world.consume(world.messages.filter(({ body }) => JSON.stringify(body).includes('ext-0')))
  expect((await world.admin('GET', '/held-deletions')).body.items).toMatchObject([
    { id: 'ext-0', hold_reason: 'The backend found no other resource within five minutes.' },
  ])
  expect(world.deletedAtFly()).toEqual([])
})

it('a resource that is found again while its deletion is checked leaves no trace on the bill or at Fly', async () => {
  const world = await createFleet(3, { now: '2095-04-01T00:00:00Z' })
  const mend = lose(world, ['ext-0'])
  await world.refresh('ext-0')
  expect((await world.admin('GET', '/resources/ext-0')).body.phase).toBe('verifyingDeletion')
  mend()
  await world.run(MINUTE)
  expect((await world.admin('GET', '/resources/ext-0')).body.phase).toBe('ready')
  expect(world.announced('ext-0')).toEqual(['resource.created ready'])
  world.jump('2095-05-01T02:00:00Z')
  expect((await world.bill('to=2095-04-30', 'org-0')).totalCosts).toBe(1000)
})

describe('real deletions reach Fly within 30 seconds', () => {
  it.each([1, 5])('of %i organizations at once', async (count) => {
    const world = await createFleet(12)
    const ids = world.ids.slice(0, count)
    lose(world, ids)
    await world.refreshAll(ids)
    await world.run(30 * SECOND)
    expect(world.deletedAtFly()).toEqual(ids)
  })

  it('of the oldest resource, and of two of which one was found after a third was made', async () => {
    const world = await createFleet(0)
    for (const organization of ['a', 'b', 'c', 'd']) {
      await world.add(organization)
      await world.run(HOUR)
    }
    for (const ids of [['ext-0'], ['ext-1', 'ext-2']]) {
      lose(world, ids)
      await world.refreshAll(ids)
      await world.run(30 * SECOND)
    }
    expect(world.deletedAtFly()).toEqual(['ext-0', 'ext-1', 'ext-2'])
  })

  it("of one organization's fifty", async () => {
    const world = await createFleet(3)
    const ids = await world.add('large', 50)
    await world.drain()
    lose(world, ids)
    await world.refreshAll(ids)
    await world.run(30 * SECOND)
    expect(world.deletedAtFly()).toEqual(ids)
  })
})

describe('when a part of the fleet is lost', () => {
  async function loseOneByOne(size, count, deletionHold) {
    const world = await createFleet(size, { deletionHold })
    for (const id of world.ids.slice(-count)) {
      lose(world, [id])
      await world.refresh(id)
      await world.run(30 * SECOND)
    }
    return world
  }

  it.each([
    ['five by default', undefined, 5],
    ["the vendor's number", { organizations: 2 }, 2],
    ["the vendor's share, if that is more", { percent: 35 }, 7],
    ['none, if the vendor wants to confirm all', { organizations: 0, percent: 0 }, 0],
  ])('the organizations that lose resources are %s', async (_name, limits, deleted) => {
    const world = await loseOneByOne(20, 9, limits)
    expect([world.deletedAtFly().length, (await world.status()).held_deletions.length]).toEqual([
      deleted,
      9 - deleted,
    ])
  })

  it('the limit is for an hour', async () => {
    const world = await loseOneByOne(8, 5)
    world.jump(HOUR)
    lose(world, ['ext-0'])
    await world.refresh('ext-0')
    await world.run(30 * SECOND)
    expect(world.deletedAtFly()).toHaveLength(6)
  })

  it.each([{ organisations: 9 }, { percent: -1 }, { organizations: '9' }])(
    'the limits %j are refused',
    (deletionHold) => {
      expect(() => createProvider({ backend: vendorBackend(), deletionHold })).toThrow(/^deletionHold/)
    },
  )
})

describe('confirming a hold', () => {
  async function heldSince(time) {
    const world = await createFleet(3, { now: '2095-04-01T00:00:00Z' })
    world.jump(time)
    const mend = lose(world)
    await world.refreshAll()
    await world.run(MINUTE)
    return { world, mend }
  }

  it('deletes it, and its charges end at the first report, with no closed day changed', async () => {
    const { world } = await heldSince('2095-04-04T00:00:00Z')
    await world.run(3 * DAY)
    expect(world.deletedAtFly()).toEqual([])
    const closed = await world.bill('to=2095-04-05', 'org-0')
    const { body } = await world.admin('POST', '/held-deletions/confirm', {
      ids: ['ext-0', 'ext-1', 'unknown'],
    })
    await world.drain()
    expect([body, world.deletedAtFly()]).toEqual([
      { deleted: ['ext-0', 'ext-1'], not_held: ['unknown'] },
      ['ext-0', 'ext-1'],
    ])
    expect(await world.bill('to=2095-04-05', 'org-0')).toEqual(closed)
    expect((await world.bill('', 'org-0')).totalCosts).toBe(100)
  })

  it('leaves alone a resource that has been found again', async () => {
    const { world, mend } = await heldSince(HOUR)
    mend()
    await world.refresh('ext-0')
    const { body } = await world.admin('POST', '/held-deletions/confirm', { ids: ['ext-0'] })
    expect([body.not_held, (await world.get('ext-0')).status]).toEqual([['ext-0'], 'ready'])
  })

  it('in the console needs a typed word, and takes only what is ticked', async () => {
    const { world } = await heldSince(HOUR)
    const operator = await asOperator(world)
    expect((await operator.request('/admin')).text).toContain('Held deletions (3)')
    const confirm = (confirmation) =>
      operator.post('/admin/console/held-deletions/confirm', { confirmation, 'id:ext-2': 'on' })
    await confirm('yes')
    await world.drain()
    expect(world.deletedAtFly()).toEqual([])
    await confirm(' Delete ')
    await world.drain()
    expect(world.deletedAtFly()).toEqual(['ext-2'])
  })
})

// With `waitMinutes`, a deletion that the backend reports waits for more evidence.
import { expect, it } from 'vitest'
import { asOperator } from '../support/browser.ts'
import { expectNoTableScans } from '../support/database.ts'
import { createFleet } from '../support/fleet.ts'
import { DAY, HOUR, MINUTE } from '../support/world.ts'

async function createWaitingFleet(size) {
  const alerts = []
  const world = await createFleet(size, {
    deletionHold: { waitMinutes: 60 },
    alert: ({ kind }) => alerts.push(kind),
  })
  world.jump(MINUTE)
  const all = world.backend.projects
  return Object.assign(world, {
    alerts,
    lose(ids) {
      world.backend.projects = world.backend.projects.filter(({ id }) => !ids.includes(id))
    },
    findAll() {
      world.backend.projects = all
    },
    /** As hourly reconciles would, one after another. */
    async notice(ids, apart) {
      for (const id of ids) {
        await world.refresh(id)
        await world.run(apart)
      }
    },
  })
}

it('14 of 40 organizations that vanish together lose nothing', async () => {
  const world = await createWaitingFleet(40)
  const lost = world.ids.slice(-14)
  world.lose(lost)
  await world.notice(lost, 4 * MINUTE)
  await world.run(3 * HOUR)
  const { held_deletions, waiting_deletions } = await world.status()
  expect([held_deletions.toSorted(), waiting_deletions, world.deletedAtFly()]).toEqual([lost, undefined, []])

  world.findAll()
  await world.run(HOUR)
  expect([(await world.status()).held_deletions, world.deletedAtFly()]).toEqual([undefined, []])
  await expectNoTableScans()
})

it('those that were waiting stay held, also once the others are found again', async () => {
  const world = await createWaitingFleet(10)
  const lost = world.ids.slice(-6)
  world.lose(lost)
  await world.notice(lost.slice(0, 5), MINUTE)
  await world.refresh(lost[5])
  world.findAll()
  world.lose([lost[0]])
  await world.refreshAll(lost.slice(1))
  await world.run(3 * HOUR)
  expect([(await world.status()).held_deletions, world.deletedAtFly()]).toEqual([[lost[0]], []])
})

it('one real deletion goes through after the hour, uncharged and with no alert', async () => {
  const world = await createWaitingFleet(5)
  await world.run(DAY)
  const cents = async () => (await world.bill('', 'org-4')).totalCosts
  const before = await cents()
  world.lose(['ext-4'])
  await world.notice(['ext-4'], 59 * MINUTE)
  expect([(await world.get('ext-4')).status, (await world.status()).waiting_deletions]).toEqual([
    'ready',
    ['ext-4'],
  ])
  const browser = await asOperator(world)
  expect((await browser.request('/admin')).text).toMatch(/Waiting deletions \(1\).*ext-4.*2095-03-11 13:01/)

  await world.run(MINUTE)
  expect([world.deletedAtFly(), await cents(), world.alerts]).toEqual([['ext-4'], before, []])
  expect((await browser.request('/admin')).text).toMatch(/backend&#39;s word in the last week \(1\).*ext-4/)
  await world.run(7 * DAY + MINUTE)
  expect((await world.status()).deleted_by_backend).toBeUndefined()
})

it('a resource that is found while it waits is billed as if nothing had happened', async () => {
  const world = await createWaitingFleet(5)
  world.lose(['ext-4'])
  await world.notice(['ext-4'], 20 * MINUTE)
  world.findAll()
  await world.run(DAY)
  expect((await world.bill('', 'org-4')).totalCosts).toBe((await world.bill('', 'org-3')).totalCosts)
  expect(world.deletedAtFly()).toEqual([])
})

it('the form for held deletions ticks nothing, checks again, and says what it did and left', async () => {
  const world = await createWaitingFleet(3)
  const all = world.backend.projects
  world.lose(world.ids)
  await world.refreshAll()
  await world.run(10 * MINUTE)
  const browser = await asOperator(world)
  const submit = async (action, fields) => {
    await browser.post(`/admin/console/held-deletions/${action}`, fields)
    await world.drain()
    return /role="status">(.*?)</.exec((await browser.request('/admin')).text)[1]
  }
  expect((await browser.request('/admin')).text).not.toContain(' checked')
  expect(await submit('confirm', { confirmation: 'delete' })).toBe(
    'You ticked no resource, so nothing was deleted.',
  )

  world.backend.projects = [all[0]]
  expect(await submit('check')).toContain('asked again about 3 resources')
  expect(await submit('confirm', { confirmation: ' Delete', 'id:ext-0': 'on', 'id:ext-1': 'on' })).toBe(
    'Deleted 1 resource. Still held: 1. Left alone, since they are no longer held: ext-0.',
  )
  expect(world.deletedAtFly()).toEqual(['ext-1'])
})

import { expect, it } from 'vitest'
import { signedIn } from '../support/browser.ts'
import { createWorld, DAY, MINUTE } from '../support/world.ts'

async function reporting() {
  const world = await createWorld({ now: '2095-03-01T00:00:00Z' })
  await world.createReady({ id: 'e', plan: 'large', options: { size: 1, eviction: true } })
  const report = (fields) => {
    world.backend.converge = async () => ({ status: 'ready', ...fields })
    return world.refresh('e')
  }
  return { world, report }
}

it('a sleeping resource is reported once each way, and billed as usual', async () => {
  const { world, report } = await reporting()
  world.jump(5 * MINUTE)
  await report({ isSleeping: true })
  await report({ isSleeping: true })
  world.jump(2 * DAY - 5 * MINUTE)
  expect([(await world.get('e')).status, (await world.bill()).totalCosts]).toEqual(['sleeping', 200])
  expect((await (await signedIn(world)).request('/dashboard/resources/e')).text).toContain('>sleeping<')
  await report({})
  expect(world.announced('e')).toEqual([
    'resource.created ready',
    'resource.updated sleeping',
    'resource.updated ready',
  ])
  expect((await world.timeline('e')).slice(-2)).toEqual(['Went to sleep', 'Woke up'])
})

it('an order that starts asleep is ready for as long as flyctl waits, and then sleeps by itself', async () => {
  const world = await createWorld()
  world.backend.converge = async () => ({ status: 'ready', isSleeping: true })
  await world.createReady({ id: 'e' })
  await world.run(4 * MINUTE)
  await world.refresh('e')
  expect((await world.get('e')).status).toBe('ready')
  await world.run(2 * MINUTE)
  expect(world.announced('e')).toEqual(['resource.created ready', 'resource.updated sleeping'])
})

it('the limit on options counts bytes', async () => {
  const { world } = await reporting()
  const statusWith = async (count) =>
    (await world.fly('PATCH', '/extensions/e', { options: { note: '€'.repeat(count) } })).status
  expect([await statusWith(5400), await statusWith(5500)]).toEqual([200, 400])
})

it('options from the console replace the stored ones, and are no change of config', async () => {
  const { world, report } = await reporting()
  const { config } = await world.get('e')
  await report({ options: { eviction: true, size: 1 } })
  expect(world.webhooks).toHaveLength(1)
  await report({ options: { size: 2 } })
  expect([await world.get('e'), world.webhooks[1].body.resource].map(({ options }) => options)).toEqual([
    { size: 2 },
    { size: 2 },
  ])
  expect((await world.get('e')).config).toEqual(config)
  expect((await (await signedIn(world)).request('/dashboard/resources/e')).text).not.toContain(
    'The config has changed',
  )

  await report({ options: { big: 'x'.repeat(20_000) } })
  expect((await world.get('e')).options).toEqual({ size: 2 })
  expect((await world.admin('GET', '/status')).body.failing[0].error).toContain('at most 16 KiB')
})

import { expect, it, vi } from 'vitest'
import { Refusal } from '../../src/public.ts'
import { signedIn } from '../support/browser.ts'
import { vendorBackend } from '../support/vendor.ts'
import { createWorld, DAY, HOUR, MINUTE } from '../support/world.ts'

async function setUp(overrides) {
  const world = await createWorld({ backend: vendorBackend(overrides) })
  const { config: old } = await world.createReady({ id: 'e' })
  const browser = await signedIn(world)
  const page = async () => (await browser.request('/dashboard/resources/e/credentials?reveal=new')).text
  const rotate = (fields) => browser.post('/dashboard/resources/e/rotate', fields)
  return { world, backend: world.backend, old, page, rotate }
}

it("the vendor's new key is shown and announced, and the old one ends with the overlap", async () => {
  const { world, backend, old, page, rotate } = await setUp()
  await rotate()
  const { config } = await world.get('e')
  expect(await page()).toContain(`fly secrets set KEY=${config.KEY}`)
  await world.run(DAY - HOUR)
  expect([world.webhooks.at(-1).body.config, backend.find('e').keys]).toEqual([config, [old.KEY, config.KEY]])
  await world.run(2 * HOUR)
  expect(backend.find('e').keys).toEqual([config.KEY])
})

it('one that is cut short is finished later, and leaves no key behind', async () => {
  const { world, backend, old, page, rotate } = await setUp()
  const original = backend.rotate
  vi.spyOn(backend, 'rotate').mockImplementationOnce((resource) =>
    original(resource).then(() => Promise.reject(new Error('cut'))),
  )
  await rotate({ at_once: 'on' })
  expect([await page(), backend.works(old)]).toEqual([expect.stringContaining('on their way'), true])
  await world.run(2 * MINUTE)
  const { status, config } = await world.get('e')
  expect([status, config.KEY === old.KEY, backend.find('e').keys]).toEqual(['ready', false, [config.KEY]])
})

it.each([
  [new Refusal('Keys are locked.'), 'Keys are locked.'],
  [new Error('down'), 'the provider gave no new ones within an hour'],
])(
  'one that cannot be done says why, holds back no change, and keeps the config: %s',
  async (error, reason) => {
    const { world, backend, old, page, rotate } = await setUp({ rotate: () => Promise.reject(error) })
    await rotate()
    await world.fly('PATCH', '/extensions/e', { plan: 'large' })
    await world.drain()
    expect(backend.find('e').plan).toBe('large')
    await world.run(HOUR + 2 * MINUTE)
    expect(await page()).toContain(`Could not rotate the credentials: ${reason}`)
    expect(await world.get('e')).toMatchObject({ status: 'ready', config: old })
  },
)

it('one that fails is tried again every minute', async () => {
  const failing = vi.fn(() => Promise.reject(new Error('down')))
  const { world, rotate } = await setUp({ rotate: failing })
  await rotate()
  await world.run(10.5 * MINUTE)
  expect(failing).toHaveBeenCalledTimes(11)
})

it('a change that arrives meanwhile is kept, and the vendor is asked once', async () => {
  const { world, backend, rotate } = await setUp()
  const original = backend.rotate
  backend.rotate = async (resource) => {
    await world.fly('PATCH', '/extensions/e', { options: { colour: 'blue' } })
    return original(resource)
  }
  await rotate()
  await world.drain()
  const { keys } = backend.find('e')
  expect([keys.length, await world.get('e')]).toMatchObject([
    2,
    { options: { colour: 'blue' }, config: { KEY: keys[1] } },
  ])
})

it('without rotate there is none on offer', async () => {
  const { page, rotate } = await setUp({ rotate: undefined })
  expect([await page(), (await rotate()).status]).toEqual([expect.not.stringContaining('Rotate'), 400])
})

it('one for leaked credentials is not softened by a later one', async () => {
  const { world, backend, old, rotate } = await setUp()
  vi.spyOn(backend, 'rotate').mockRejectedValueOnce(new Error('down'))
  await rotate({ at_once: 'on' })
  await rotate()
  await world.drain()
  expect(backend.works(old)).toBe(false)
})

it('one that hangs is told to stop, and leaves the step to converge', async () => {
  const started = Promise.withResolvers()
  const { world, backend, rotate } = await setUp({
    rotate: (_resource, { signal }) => new Promise(() => started.resolve(signal)),
  })
  backend.find('e').suspension = 'Locked.'
  vi.useFakeTimers({ toFake: ['Date', 'setTimeout', 'clearTimeout'], now: Date.now() })
  const rotating = rotate()
  const signal = await started.promise
  await vi.advanceTimersByTimeAsync(8000)
  await Promise.all([rotating, world.settle()])
  expect([signal.aborted, (await world.get('e')).error_message]).toEqual([true, 'Locked.'])
})

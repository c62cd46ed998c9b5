import { expect, it } from 'vitest'
import { signedIn } from '../support/browser.ts'
import { expectNoTableScans } from '../support/database.ts'
import { createMeteredWorld, metered } from '../support/metering.ts'
import { DAY, HOUR, MINUTE } from '../support/world.ts'

const SUSPENDED = { status: 'suspended', message: 'Unpaid' }
const READY = { status: 'ready' }

async function withMail(options) {
  const mail = { isDown: false, sent: [], before: () => {} }
  const notify = async (notice) => {
    if (mail.isDown) throw new Error('mail is down')
    await mail.before()
    mail.sent.push(notice)
  }
  const world = await createMeteredWorld({ p: metered(100), q: metered(10_000) }, { notify, ...options })
  const become = (outcome) => {
    world.backend.converge = async () => outcome
    return world.refresh('e')
  }
  const recover = async () => {
    mail.isDown = false
    await world.run(3 * HOUR)
    return mail.sent.map(({ kind }) => kind)
  }
  return Object.assign(world, { mail, become, recover })
}

it.each([SUSPENDED, { status: 'error', message: 'Broken' }])(
  '%j that ends while mail is down is never told of',
  async (trouble) => {
    const world = await withMail()
    world.mail.isDown = true
    await world.become(trouble)
    await world.run(HOUR)
    await world.become(READY)
    await world.run(HOUR)
    expect(await world.recover()).toEqual([])
    await world.become(trouble)
    expect(world.mail.sent).toHaveLength(1)
    await expectNoTableScans()
  },
)

it('a notice that was sent is followed by one all-clear, and an ordinary change by none', async () => {
  const world = await withMail()
  await world.become(SUSPENDED)
  await world.become(READY)
  await world.change('q')
  expect(await world.recover()).toEqual(['suspended', 'all-clear'])
  expect(world.mail.sent[1].subject).toMatch(/has been resumed$/)
})

it('a notice that is on its way when the trouble ends gets its all-clear after it', async () => {
  const world = await withMail()
  const [arrived, released] = [Promise.withResolvers(), Promise.withResolvers()]
  world.mail.before = () => arrived.resolve() ?? released.promise
  const suspending = world.become(SUSPENDED)
  await arrived.promise
  await world.become(READY)
  released.resolve()
  await suspending
  expect(await world.recover()).toEqual(['suspended', 'all-clear'])
})

it('a second suspension replaces an all-clear that has not been sent', async () => {
  const world = await withMail()
  await world.become(SUSPENDED)
  world.mail.isDown = true
  await world.become(READY)
  await world.become(SUSPENDED)
  expect(await world.recover()).toEqual(['suspended', 'suspended'])
})

it.each([
  ['a larger plan', (world) => world.change('q'), []],
  ['a deletion', (world) => world.fly('DELETE', '/extensions/e'), []],
  ['a new month', (world) => world.run(2 * DAY), []],
  ['using it all up', (world) => world.read(100), ['allowance-reached']],
  ['nothing', (world) => world.run(MINUTE), ['allowance-near']],
])('an unsent warning about an allowance, after %s', async (_, happen, kinds) => {
  const world = await withMail({ now: '2095-04-29T12:00:00Z' })
  world.mail.isDown = true
  await world.read(90)
  await happen(world)
  expect(await world.recover()).toEqual(kinds)
})

it('a notice goes to a current admin once its creator has left, and else the operator is told', async () => {
  const world = await withMail()
  await signedIn(world, { elsewhere: 'admin' }, 'user-1')
  await signedIn(world, { acme: 'member' }, 'a-member')
  await world.become(SUSPENDED)
  await world.run(2 * MINUTE)
  expect([world.mail.sent, world.alerts.map(({ kind }) => kind)]).toEqual([[], ['failed-notices']])
  const [failed] = (await world.admin('GET', '/notices/failed')).body.items
  expect(failed.last_error).toContain('No admin of the organization is known')

  await signedIn(world, { acme: 'admin' }, 'successor')
  await world.admin('POST', `/notices/${failed.id}/resend`)
  await world.drain()
  expect(world.mail.sent.map(({ to }) => to)).toEqual(['successor@customer.fly.test'])
})

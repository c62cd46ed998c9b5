// Samples of the formats that came after version 1. Once they are released, add to them and never edit them.
import { expect, it } from 'vitest'
import { rows } from '../support/database.ts'
import { vendorBackend } from '../support/vendor.ts'
import { createWorld } from '../support/world.ts'

it('a rotation that was asked for is carried out', async () => {
  const world = await createWorld({ backend: vendorBackend() })
  const { config } = await world.createReady({ id: 'e' })
  await rows(
    'UPDATE resources SET rotation = ?',
    '{"version":1,"overlap":false,"actor":"an admin","askedAt":3950596800000}',
  )
  await world.refresh('e')
  expect([world.backend.works(config), world.backend.works((await world.get('e')).config)]).toEqual([
    false,
    true,
  ])
})

it('a withdrawal ends the resource of its POST', async () => {
  const world = await createWorld()
  await world.create({ id: 'e' })
  await rows('UPDATE resources SET post_ids = ?', '["post:0123456789abcdef"]')
  const body = {
    version: 1,
    kind: 'withdrawal',
    resourceId: 'e',
    postId: 'post:0123456789abcdef',
    postedAt: 3950596800000,
  }
  await world.consume([{ body }])
  expect((await world.get('e')).status).toBe(404)
})

it('a notice that waits is sent', async () => {
  const sent = []
  const world = await createWorld({ notify: (notice) => sent.push(notice) })
  await world.createReady({ id: 'e', organization_email: 'admins@customer.fly.test' })
  await rows(`
    INSERT INTO notices (id, organization_id, resource_id, kind, subject, text, created_at, due_at)
    VALUES ('failed-00ff', 'acme', 'e', 'failed', 'Subject', 'Text', 3950596800000, 3950596800000)`)
  await world.consume([{ body: { version: 1, kind: 'notice', resourceId: 'failed-00ff' } }])
  expect(sent).toEqual([
    { id: 'failed-00ff', kind: 'failed', to: 'admins@customer.fly.test', subject: 'Subject', text: 'Text' },
  ])
})

it('an account that is due is settled', async () => {
  const world = await createWorld()
  await world.createReady({ id: 'e', plan: 'large' })
  world.jump('2095-03-11T02:00:00Z')
  await world.consume([{ body: { version: 1, kind: 'account', resourceId: 'acme' } }])
  expect(await rows("SELECT plan, cents FROM revenue WHERE day = '2095-03-10'")).toEqual([
    { plan: 'large', cents: 50 },
  ])
})

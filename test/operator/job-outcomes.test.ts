// Fleet jobs count what came of each resource, and stop before they do harm.

import { expect, it } from 'vitest'
import { rows } from '../support/database.ts'
import { fakeBackend, pauseAt } from '../support/fake-backend.ts'
import { createFleet } from '../support/fleet.ts'
import { HOUR, MINUTE } from '../support/world.ts'

async function startMove(size, members = {}) {
  const [notices, alerts] = [[], []]
  const world = await createFleet(size, {
    backend: fakeBackend({ validate: () => undefined }),
    notify: ({ kind }) => notices.push(kind),
    alert: ({ kind }) => alerts.push(kind),
  })
  const healthy = { ...world.backend }
  Object.assign(world.backend, members)
  const { id } = (await world.admin('POST', '/plan-moves', { from: 'small', to: 'large' })).body.job
  return {
    ...{ world, id, notices, alerts },
    mend: () => Object.assign(world.backend, healthy),
    progress: async () => (await world.admin('GET', `/jobs/${id}`)).body,
    listed: async (outcome) =>
      (await world.admin('GET', `/jobs/${id}/resources?outcome=${outcome}`)).body.items,
    count: async (condition) => (await rows(`SELECT 1 FROM resources WHERE ${condition}`)).length,
  }
}

const down = async () => {
  throw new Error('The API answered 502')
}

it.each(['converge', 'validate'])(
  'a move pauses while %s throws, harms nobody, and is resumed',
  async (member) => {
    const { world, id, notices, alerts, mend, progress, listed, count } = await startMove(25, {
      [member]: down,
    })
    await world.run(HOUR, MINUTE)
    expect(await progress()).toMatchObject({ state: 'paused', total: 25, done: 0, failed: 10, waiting: 0 })
    expect([(await listed('failed')).length, (await listed('queued')).length]).toEqual([10, 15])
    expect([await count("status = 'ready' AND plan = 'small'"), notices]).toEqual([25, []])
    expect(alerts).toContain('paused-jobs')

    mend()
    await world.admin('POST', `/jobs/${id}/resume`)
    await world.run(5 * MINUTE)
    expect(await progress()).toMatchObject({ state: 'finished', done: 25, failed: 0 })
    expect([await count("running_plan = 'large'"), notices]).toEqual([25, Array(25).fill('plan-moved')])
    expect((await world.admin('POST', `/jobs/${id}/resume`)).status).toBe(409)
  },
)

it('a move that the backend fails stops after ten, which hear only of the failure', async () => {
  const converge = async () => ({ status: 'error', message: 'No room' })
  const { world, id, notices, mend, progress, listed } = await startMove(12, { converge })
  await world.run(5 * MINUTE)
  expect([(await progress()).state, notices]).toEqual(['paused', Array(10).fill('failed')])
  expect((await listed('failed'))[0]).toMatchObject({ name: 'ext-0', detail: 'No room' })
  mend()
  await world.admin('POST', `/jobs/${id}/resume`)
  await world.run(5 * MINUTE)
  expect(await progress()).toMatchObject({ state: 'finished', done: 12, failed: 0 })
})

it('a cancellation takes effect at the next resource, and the count stays true', async () => {
  const { world, id, progress, count } = await startMove(25)
  const validating = Promise.withResolvers()
  world.backend.validate = ({ id }) =>
    void (id === 'ext-10' && validating.resolve(pauseAt(world.backend, 'validate')))
  const running = world.drain()
  const pause = await validating.promise
  await pause.reached
  await world.admin('DELETE', `/jobs/${id}`)
  pause.resume()
  await running
  await world.run(5 * MINUTE)
  expect(await progress()).toMatchObject({ state: 'cancelled', done: 3, waiting: 0 })
  expect(await count("plan = 'large'")).toBe(3)
})

it('the count stays true when a turn dies half way', async () => {
  const { world, progress, count } = await startMove(15)
  world.backend.validate = ({ id }) => (id === 'ext-11' ? new Promise(() => {}) : undefined)
  await world.settle()
  void world.provider.queue(
    { queue: 'work', messages: world.messages.splice(0).map(({ body }) => ({ body, ack() {} })) },
    world.env,
    { waitUntil() {} },
  )
  await expect.poll(() => count("plan = 'large'")).toBe(3)
  world.backend.validate = () => undefined
  await world.run(10 * MINUTE, MINUTE)
  expect(await progress()).toMatchObject({ state: 'finished', total: 15, done: 15 })
})

it("leaves a customer's own change of plan alone, and says which resources wait", async () => {
  const { world, progress, listed, count } = await startMove(3)
  await world.fly('PATCH', '/extensions/ext-1', { plan: 'capped' })
  await world.admin('POST', '/resources/ext-2/suspend', { reason: 'Abuse' })
  await world.run(5 * MINUTE)
  expect(await progress()).toMatchObject({ state: 'finished', done: 1, skipped: 1, waiting: 1 })
  expect(await listed('skipped')).toMatchObject([
    { id: 'ext-1', detail: 'Its plan has been changed to capped.' },
  ])
  expect(await count("running_plan = 'capped'")).toBe(1)
})

it('a filter that matches nothing says so', async () => {
  const world = await createFleet(1)
  expect((await world.admin('POST', '/refresh', { organization_id: 'typo' })).body.note).toBe(
    'No resource matches that filter.',
  )
})

it('a job that release 0.3.0 began goes on from where it was', async () => {
  const world = await createFleet(5, { backend: fakeBackend() })
  await rows(
    `INSERT INTO fleet_jobs (id, task, created_at, total, done, last_id, page, due_at, purge_at)
    VALUES ('job-old', '{"version":1,"kind":"move-plan","filter":{"plan":"small"},"to":"large"}', 0, 5, 1, 'ext-2', '["ext-1","ext-2"]', 1, 9e15)`,
  )
  await world.run(5 * MINUTE)
  expect((await world.admin('GET', '/jobs/job-old')).body).toMatchObject({ state: 'finished', done: 5 })
  expect(await rows("SELECT id FROM resources WHERE plan = 'large'")).toEqual([
    { id: 'ext-3' },
    { id: 'ext-4' },
  ])
})

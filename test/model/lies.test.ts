// Random histories of a backend that reports resources gone although they exist, among real deletions.
import { env } from 'cloudflare:workers'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { createFleet } from '../support/fleet.ts'
import { HOUR, MINUTE, SECOND } from '../support/world.ts'
import { step } from './history.ts'

const SIZE = 7
const LIMIT = 2
const ids = Array.from({ length: SIZE }, (_, index) => `ext-${index}`)

const histories = fc.record({
  /** The resources that the backend wrongly cannot find, while it lies. */
  hidden: fc.oneof(fc.constant(ids), fc.subarray(ids, { minLength: 1 })),
  steps: fc.array(
    fc.oneof(
      step(4, 'refresh', { id: fc.constantFrom(...ids) }),
      step(1, 'refreshAll'),
      step(1, 'reallyDelete', { id: fc.constantFrom(...ids) }),
      step(3, 'deliver', { pick: fc.nat(9), fate: fc.constantFrom('once', 'twice', 'lost') }),
      step(3, 'run', { duration: fc.constantFrom(SECOND, 5 * SECOND, MINUTE) }),
      step(1, 'jump', { duration: fc.constantFrom(10 * SECOND, 6 * MINUTE, 2 * HOUR) }),
    ),
    { minLength: 1, maxLength: 16, size: 'max' },
  ),
})

async function play({ hidden, steps }, rewriteSql = (text) => text) {
  const world = await createFleet(SIZE, { deletionHold: { organizations: LIMIT } })
  world.db.rewrite = rewriteSql
  const { converge } = world.backend
  world.backend.converge = async (resource) =>
    hidden.includes(resource.id) ? { status: 'gone' } : converge(resource)
  const reallyDeleted = new Set()
  const actions = {
    refresh: ({ id }) => world.provider.refresh(id, world.env, world.context),
    refreshAll: () => world.refreshAll(),
    reallyDelete({ id }) {
      reallyDeleted.add(id)
      world.backend.projects = world.backend.projects.filter((project) => project.id !== id)
    },
    async deliver({ pick, fate }) {
      await world.settle()
      const message = world.messages[pick % world.messages.length]
      if (fate !== 'twice') world.messages = world.messages.filter((other) => other !== message)
      if (message && fate !== 'lost') await world.consume([message])
    },
    run: ({ duration }) => world.run(duration),
    jump: ({ duration }) => world.jump(duration),
  }
  for (const step of steps) await actions[step.kind](step)
  await world.run(MINUTE)

  const deletions = (await world.admin('GET', '/resources')).body.items.filter((item) => item.deleted_at)
  const times = deletions.map((item) => Date.parse(item.deleted_at))
  if (hidden.length === SIZE) expect(deletions, 'a backend that finds nothing costs nothing').toEqual([])
  for (const time of times) {
    const inHour = times.filter((other) => other <= time && other > time - HOUR)
    expect(inHour.length, 'no hour costs more than the limit').toBeLessThanOrEqual(LIMIT)
  }

  world.backend.converge = converge
  world.jump(HOUR)
  await world.sweep()
  await world.drain()
  const { held_deletions: held = [] } = await world.status()
  expect(
    held.filter((id) => !reallyDeleted.has(id)),
    'what exists is released',
  ).toEqual([])
  for (const { id } of deletions) {
    expect(hidden.includes(id) || reallyDeleted.has(id), 'only what was reported gone is deleted').toBe(true)
  }
}

const numRuns = Math.ceil(env.MODEL_RUNS / 5)

it(
  `a lying backend costs no more than the limit in ${numRuns} random histories`,
  { timeout: 120_000 + numRuns * 2000 },
  () =>
    fc.assert(
      fc.asyncProperty(histories, (history) => play(history)),
      { numRuns, seed: Number(env.MODEL_SEED) },
    ),
)

it.each([
  ['losses are counted', ids.slice(3), 'SELECT DISTINCT organization_id FROM', 'SELECT DISTINCT 1 FROM'],
  [
    'a witness must be found after the report',
    ids,
    'SELECT id, ready_at, found_at FROM',
    'SELECT id, ready_at, 9e15 AS found_at FROM',
  ],
])('the model fails without the guard that %s', async (_guard, hidden, sql, sabotaged) => {
  const isQueueLossy = hidden === ids
  const lostWitnesses = Array(3).fill({ kind: 'deliver', pick: 1, fate: 'lost' })
  const report = [
    { kind: 'refresh', id: 'ext-6' },
    { kind: 'deliver', pick: 0, fate: 'once' },
  ]
  const history = { hidden, steps: isQueueLossy ? [...report, ...lostWitnesses] : [{ kind: 'refreshAll' }] }
  await play(history)
  await expect(play(history, (text) => text.replace(sql, sabotaged))).rejects.toHaveProperty(
    'name',
    'AssertionError',
  )
})

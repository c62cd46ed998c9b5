import { env } from 'cloudflare:workers'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { histories, play } from './history.ts'

const numRuns = Number(env.MODEL_RUNS)

it(`nothing is lost in ${numRuns} random histories`, { timeout: 120_000 + numRuns * 500 }, () =>
  fc.assert(
    fc.asyncProperty(histories, (history) => play(history)),
    { numRuns, seed: Number(env.MODEL_SEED) },
  ),
)

it('nothing is lost when one reconcile stalls twice, around a deletion', () =>
  play([
    { kind: 'arm', target: 'd1', how: 'stall', when: 'after', skip: 0 },
    { kind: 'deliver', pick: 0, fate: 'twice' },
    { kind: 'wait', duration: 45_000 },
    { kind: 'deliver', pick: 0, fate: 'once' },
    { kind: 'arm', target: 'backend', how: 'stall', when: 'before', skip: 0 },
    { kind: 'wait', duration: 660_000 },
    { kind: 'delete', id: 'a' },
    { kind: 'wait', duration: 660_000 },
    { kind: 'deliver', pick: 0, fate: 'once' },
  ]))

it('the id of a failed POST can be sent again after Fly has deleted what it left', () =>
  play([
    { kind: 'arm', target: 'd1', how: 'throw', when: 'after', skip: 3 },
    { kind: 'arm', target: 'd1', how: 'stall', when: 'before', skip: 0 },
    { kind: 'deliver', pick: 0, fate: 'once' },
    { kind: 'event', id: 'a' },
    { kind: 'create', id: 'b' },
    { kind: 'delete', id: 'b' },
    { kind: 'resume', pick: 0 },
    { kind: 'create', id: 'b' },
  ]))

// `path` is the number of the first history that finds the break. The search starts there.
it.for([
  {
    guard: 'a result counts only for the generation that it saw',
    sql: 'AND iif((generation,',
    broken: 'AND iif(true OR (generation,',
    path: '46',
  },
  {
    guard: 'a lost step prompts a later reconcile',
    sql: 'recheck_at = iif(lease_id',
    broken: 'recheck_at = iif(false AND lease_id',
    path: '578',
  },
  {
    guard: 'only growth in usage is billed',
    sql: 'SELECT day, meter, total,',
    broken: 'SELECT day, meter, 0 AS total,',
    path: '3',
  },
])('the model fails without the guard that $guard', { timeout: 300_000 }, async ({ sql, broken, path }) => {
  const property = fc.asyncProperty(histories, (history) =>
    play(history, (text) => text.replace(sql, broken)),
  )
  const search = { numRuns: 2000, seed: 1, path, endOnFailure: true }
  const { errorInstance, counterexamplePath } = await fc.check(property, search)
  expect(errorInstance?.name).toBe('AssertionError')
  expect(counterexamplePath, 'the path to pin').toBe(path)
})

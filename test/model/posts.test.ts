import { env } from 'cloudflare:workers'
import fc from 'fast-check'
import { expect, it } from 'vitest'
import { playPosts, postHistories } from './posts.ts'

const numRuns = Math.ceil(env.MODEL_RUNS / 2)

it(
  `no orphan, doubled project or charge for a refusal in ${numRuns} random histories`,
  { timeout: 120_000 + numRuns * 1000 },
  () =>
    fc.assert(
      fc.asyncProperty(postHistories, (history) => playPosts(history)),
      { numRuns, seed: Number(env.MODEL_SEED) },
    ),
)

const post = { kind: 'post', id: 'a', name: 'own' }
const stall = (target, when, skip, stall) => ({ kind: 'arm', target, when, skip, stall })

it.each([
  [
    'a POST holds the lease while it creates',
    [stall('create', 'before', 1, 1000), post, post],
    '? AS lease_until',
    'nullif(1, 1 OR ?) AS lease_until',
  ],
  [
    'a failed POST is withdrawn',
    [stall('d1', 'after', 2, 6000), post],
    /(generation \+ .*post_ids = \?.*WHERE) /s,
    '$1 false AND ',
  ],
])('the model fails without the guard that %s', async (_guard, history, sql, sabotaged) => {
  await playPosts(history)
  await expect(playPosts(history, (text) => text.replace(sql, sabotaged))).rejects.toHaveProperty(
    'name',
    'AssertionError',
  )
})

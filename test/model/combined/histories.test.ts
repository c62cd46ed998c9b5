import { expect, it } from 'vitest'
import { operations } from './operations/index.ts'
import { play } from './play.ts'
import { loadProduct } from './product.ts'

/** Between them, these reach every operation and state. */
const USUAL_SEEDS = [1, 4, 6, 7, 8]

const { MODEL_SEED, MODEL_HISTORIES } = process.env
const isUsualRun = !MODEL_SEED && !MODEL_HISTORIES
const seeds = isUsualRun
  ? USUAL_SEEDS
  : Array.from({ length: Number(MODEL_HISTORIES ?? 1) }, (_, index) => Number(MODEL_SEED ?? 1) + index)

const STATES = [
  ...['ready', 'pending', 'error', 'suspended'].map((outcome) => `a hold ends with ${outcome}`),
  ...['ready', 'failed', 'suspended'].map((state) => `Fly accepts a resource that is ${state}`),
  ...[200, 404, 422, 503].map((status) => `Fly answers ${status}`),
  ...['failed', 'suspended', 'deleted', 'all-clear', 'plan-moved', 'price-change'].map(
    (kind) => `the notice ${kind} is sent`,
  ),
  ...[
    'plan',
    'addon',
    'usage',
    'gauge',
    'shortfall',
    'correction',
    'waiver',
    'credit',
    'refund',
    'charge',
  ].map((kind) => `a bill has the item ${kind}`),
  "a credit's draw is undone",
  'a closed charge cannot be withdrawn',
  'a deadline passes',
  'a deletion is held',
  'a deletion waits',
  'a kept resource is destroyed in time',
  'a waiting deletion is held',
  'a fleet job moves a resource',
  'a hold of whole days ends in deletion',
  'a limit is lowered below what was charged',
  'a limit is raised',
  'a month has a waiver and a refund',
  'a month is corrected under a steady limit',
  'a notice is kept from a resource that Fly does not know',
  'a notice is replaced',
  'a repair begins',
  'a suspended organization is refused',
  'a reported deletion goes ahead',
  'a resource is orphaned',
  'a spending limit stops usage',
  'a step comes between 00:00 and 01:00',
  "a step comes in a month's first hour",
  "the backend's plan is adopted",
  'the queue doubles a message',
  'the queue loses a message',
]

const product = loadProduct()
const histories = new Map()

async function historyOf(seed) {
  if (!histories.has(seed)) histories.set(seed, await play(product, seed))
  return histories.get(seed)
}

it.for(seeds)('every check holds with seed %i', async (seed) => {
  await historyOf(seed)
})

it.runIf(isUsualRun)('each operation takes effect, and each state comes up', async () => {
  const reached = []
  for (const seed of seeds) reached.push(...(await historyOf(seed)).reached)
  expect([...Object.keys(operations), ...STATES].filter((name) => !reached.includes(name))).toEqual([])
})

it.runIf(isUsualRun)('a seed plays the same history again', async () => {
  const [seed] = seeds
  const { story } = await historyOf(seed)
  expect((await play(product, seed)).story).toEqual(story)
})

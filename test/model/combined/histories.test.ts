import { expect, it } from 'vitest'
import { operations } from './operations/index.ts'
import { play } from './play.ts'
import { loadProduct } from './product.ts'

const { MODEL_SEED = 1, MODEL_HISTORIES = 1 } = process.env
const seeds = Array.from({ length: Number(MODEL_HISTORIES) }, (_, index) => Number(MODEL_SEED) + index)

/** Fewer histories than this may miss a state by chance. */
const ENOUGH_FOR_EACH_STATE = 40
const DAYS_PLAYED_TWICE = 10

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
  'a fleet job rotates a resource',
  'a hold of whole days ends in deletion',
  'a limit is lowered below what was charged',
  'a limit is raised',
  'a month above its limit is billed late',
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
const reached = new Set()

it.for(seeds)('every check holds with seed %i', async (seed) => {
  for (const name of (await play(product, seed)).reached) reached.add(name)
})

it.runIf(seeds.length >= ENOUGH_FOR_EACH_STATE)(
  'each operation takes effect, and each state comes up',
  () => {
    expect([...Object.keys(operations), ...STATES].filter((name) => !reached.has(name))).toEqual([])
  },
)

it('a seed plays the same history again', async () => {
  const [seed] = seeds
  const { story } = await play(product, seed, DAYS_PLAYED_TWICE)
  expect((await play(product, seed, DAYS_PLAYED_TWICE)).story).toEqual(story)
})

// Plays one random history of POSTs to a backend whose `create` has effects, with every timer under its control.
import fc from 'fast-check'
import { expect, vi } from 'vitest'
import { sleep } from '../../src/lib/time.ts'
import { dump } from '../support/database.ts'
import { order } from '../support/fly.ts'
import { vendorBackend } from '../support/vendor.ts'
import { createWorld, HOUR, MINUTE, SECOND } from '../support/world.ts'
import { step } from './history.ts'

const id = fc.constantFrom('a', 'a', 'b')

/** A fault throws, or with a duration stalls. A POST's work ends within 35 seconds, and a step's within 15 minutes. */
const fault = (weight, target, ...stalls) =>
  step(weight, 'arm', {
    target: fc.constant(target),
    stall: fc.constantFrom(undefined, ...stalls),
    when: fc.constantFrom('before', 'after'),
    skip: fc.nat(target === 'd1' ? 3 : 1),
  })

export const postHistories = fc.array(
  fc.oneof(
    step(6, 'post', { id, name: fc.constantFrom('shared', 'own') }),
    step(1, 'delete', { id }),
    step(1, 'sweep'),
    step(5, 'deliver', { pick: fc.nat(9), fate: fc.constantFrom('once', 'once', 'twice', 'lost') }),
    step(4, 'wait', { duration: fc.constantFrom(SECOND, 5 * SECOND, 45 * SECOND) }),
    fault(3, 'd1', SECOND, 6 * SECOND),
    fault(4, 'create', SECOND, 4 * SECOND, 15 * SECOND),
    fault(2, 'destroy', 2 * SECOND, 5 * MINUTE),
  ),
  { minLength: 1, maxLength: 24, size: 'max' },
)

export async function playPosts(history, rewriteSql = (text) => text) {
  const backend = vendorBackend()
  const world = await createWorld({ backend })
  vi.spyOn(Math, 'random').mockReturnValue(0.5)
  vi.spyOn(AbortSignal, 'timeout').mockImplementation(() => new AbortController().signal)
  vi.useFakeTimers({ toFake: ['Date', 'setTimeout', 'clearTimeout'], now: Date.now() })

  let armed = []
  async function through(target, effect) {
    const fault = armed.find((fault) => fault.target === target)
    if (!fault || fault.skip-- > 0) return effect()
    armed = armed.filter((other) => other !== fault)
    const strike = () => (fault.stall ? sleep(fault.stall) : Promise.reject(new Error('injected fault')))
    if (fault.when === 'before') await strike()
    const result = await effect()
    if (fault.when === 'after') await strike()
    return result
  }

  let inDatabase = 0
  world.db.rewrite = rewriteSql
  world.db.around = (run) =>
    through('d1', () => {
      inDatabase++
      return run().finally(() => inDatabase--)
    })
  const TARGETS = { find: 'create', create: 'create', destroy: 'destroy' }
  backend.around = (effect) => through(TARGETS[backend.calls.at(-1)], effect)

  /** Until all that is under way waits for a timer. */
  async function idle() {
    for (let calm = 0; calm < 2; calm = inDatabase > 0 ? 0 : calm + 1) await scheduler.wait(0)
  }
  async function pass(duration) {
    let isOver = false
    setTimeout(() => {
      isOver = true
    }, duration)
    while (!isOver) {
      vi.advanceTimersToNextTimer()
      await idle()
    }
  }

  const requests = []
  const request = (id, method, path, body) =>
    world
      .fly(method, path, body, { dialect: 'bearer' })
      .then((reply) => requests.push({ id, method, ...reply }))
  const actions = {
    post: ({ id, name }) =>
      request(id, 'POST', '/extensions', order({ id, name: name === 'own' ? id : name })),
    delete: ({ id }) => request(id, 'DELETE', `/extensions/${id}`),
    sweep: () => world.sweep().catch(() => {}),
    arm: (fault) => armed.push({ ...fault }),
    deliver({ pick, fate }) {
      const message = world.messages[pick % world.messages.length]
      // A withdrawal goes to D1 and to the queue. Losing both is beyond what it promises.
      const isKept = fate === 'twice' || (fate === 'lost' && message?.body.kind === 'withdrawal')
      if (!isKept) world.messages = world.messages.filter((other) => other !== message)
      return message && fate !== 'lost' && world.consume([message])
    },
  }
  for (const step of history) {
    if (step.kind === 'wait') await pass(step.duration)
    else actions[step.kind](step)
    await idle()
  }

  armed = []
  await pass(5 * MINUTE)
  for (let hours = 0; hours < 3; hours++) {
    await world.drain()
    world.jump(HOUR)
    await world.sweep()
  }
  await world.drain()
  const state = await dump()
  for (const id of ['a', 'b'])
    check(
      world,
      id,
      requests.filter((entry) => entry.id === id),
      state,
    )
}

function check({ backend, announced }, id, requests, { resources, plan_periods }) {
  const answered = requests.filter(({ method, status }) => method === 'POST' && status === 200)
  const mayBeDeleted = requests.some(({ method, status }) => method === 'DELETE' && status !== 404)
  const projects = backend.projects.filter((project) => project.id === id)
  const periods = plan_periods.filter(({ resource_id }) => resource_id === id)
  const { status = 'deleted' } = resources.find((row) => row.id === id) ?? {}

  if (answered.length === 0) {
    expect(status, 'what Fly was refused does not live').toBe('deleted')
    if (!mayBeDeleted) expect(periods, 'what Fly was refused is not charged').toEqual([])
  } else if (!mayBeDeleted) {
    expect(status, 'what Fly was given lives').toBe('ready')
  }
  if (status === 'deleted') {
    expect(projects, 'no project is orphaned').toEqual([])
    expect(announced(id).at(-1) ?? 'resource.deleted', 'Fly is left believing nothing').toBe(
      'resource.deleted',
    )
    return
  }
  expect([projects.length, periods.length], 'one project, billed once').toEqual([1, 1])
  if (!mayBeDeleted)
    for (const { body } of answered) expect(backend.works(body.config), 'the key works').toBe(true)
}

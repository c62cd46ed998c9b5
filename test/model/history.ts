// Plays one random history against the real handlers, and then checks what must hold once faults stop.
import fc from 'fast-check'
import { expect, vi } from 'vitest'
import { dump } from '../support/database.ts'
import { fakeBackend } from '../support/fake-backend.ts'
import { flyRequest, machineEvent, order } from '../support/fly.ts'
import { createWorld, HOUR, MINUTE, SECOND } from '../support/world.ts'
import { createFaults } from './faults.ts'

const IDS = ['a', 'b']
const id = fc.constantFrom('a', 'a', 'b')
const when = fc.constantFrom('before', 'after')
export const step = (weight, kind, fields = {}) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constant(kind), ...fields }),
})
const fault = (weight, target, ...hows) =>
  step(weight, 'arm', {
    target: fc.constant(target),
    how: fc.constantFrom(...hows),
    when,
    skip: fc.nat(target === 'd1' ? 3 : 1),
  })

export const histories = fc.array(
  fc.oneof(
    step(2, 'create', { id }),
    step(3, 'update', { id, plan: fc.constantFrom('small', 'large') }),
    step(1, 'delete', { id }),
    step(1, 'event', { id }),
    step(2, 'use', { id }),
    step(1, 'sweep'),
    step(10, 'deliver', { pick: fc.nat(9), fate: fc.constantFrom('once', 'once', 'once', 'twice', 'lost') }),
    step(3, 'wait', { duration: fc.constantFrom(2 * SECOND, 45 * SECOND, 45 * SECOND, 11 * MINUTE) }),
    step(1, 'resume', { pick: fc.nat(9) }),
    step(1, 'toggleFly'),
    fault(4, 'd1', 'throw', 'stall'),
    fault(3, 'backend', 'throw', 'stall'),
    fault(1, 'queue', 'throw'),
    fault(1, 'fly', 'throw'),
  ),
  { minLength: 1, maxLength: 60, size: 'max' },
)

function backendOver(faults, used) {
  const backend = fakeBackend({
    converge: (resource) =>
      faults.through('backend', async () => {
        backend.held.set(resource.id, resource)
        return { status: 'ready', machineIds: [resource.id] }
      }),
    destroy: ({ id }) => faults.through('backend', async () => void backend.held.delete(id)),
    usage: ({ id }) =>
      faults.through('backend', async () =>
        backend.held.has(id) ? [{ day: '2095-03-10', meter: 'calls', total: used[id] }] : [],
      ),
  })
  return backend
}

export async function play(history, rewriteSql = (text) => text) {
  const faults = createFaults()
  const used = { a: 0, b: 0 }
  const world = await createWorld({ backend: backendOver(faults, used) })
  vi.spyOn(Math, 'random').mockReturnValue(0.5)
  // One invocation may hold 10,000 timers, which a long run's webhooks would pass.
  vi.spyOn(AbortSignal, 'timeout').mockImplementation(() => new AbortController().signal)
  let isFlyDown = false
  const taken = []
  const { enqueue } = world
  world.enqueue = (message) => faults.through('queue', () => enqueue(message))
  world.db.around = (run) => faults.through('d1', run)
  world.db.rewrite = rewriteSql
  world.answerWebhook = ({ body }) =>
    faults.through('fly', () =>
      isFlyDown ? new Response(null, { status: 503 }) : Response.json(taken.push(body)),
    )

  // Each request, with when it began and ended and its status. One that failed may or may not have committed.
  const requests = []
  let clock = 0
  async function request(kind, id, method, path, body) {
    const entry = { kind, id, body, began: clock++ }
    requests.push(entry)
    const background = []
    const invocation = {
      fetch: (request, env) =>
        world.provider.fetch(request, env, { waitUntil: (work) => background.push(work) }),
    }
    entry.reply = await world.fetch(...flyRequest(method, path, body, { dialect: 'bearer' }), invocation)
    entry.ended = clock++
    entry.isAcknowledged = entry.reply.status === 200
    // A failed POST withdraws itself after its reply. A stall there must belong to this task, or none resumes it.
    await Promise.all(background)
  }

  const actions = {
    create: ({ id }) =>
      request('create', id, 'POST', '/extensions', order({ id, name: 'first', plan: 'small' })),
    update: ({ id, plan }) =>
      request('update', id, 'PATCH', `/extensions/${id}`, { name: `name-${clock}`, plan }),
    delete: ({ id }) => request('delete', id, 'DELETE', `/extensions/${id}`),
    event: ({ id }) => world.fetch(...machineEvent(id)),
    sweep: () => faults.withoutStalls(() => world.sweep().catch(() => {})),
    arm: faults.arm,
    use({ id }) {
      const isServing = taken.some(({ resource }) => resource.id === id && resource.status === 'ready')
      if (isServing && !requests.some((entry) => entry.kind === 'delete' && entry.id === id)) used[id] += 7
    },
    // Any message, due or not: the queue keeps no order.
    deliver({ pick, fate }) {
      const message = world.messages[pick % world.messages.length]
      if (fate !== 'twice') world.messages = world.messages.filter((other) => other !== message)
      return message && fate !== 'lost' && world.consume([message])
    },
    toggleFly() {
      isFlyDown = !isFlyDown
    },
  }
  for (const step of [{ kind: 'create', id: 'a' }, ...history]) {
    if (step.kind === 'resume') await faults.resumeOne(step.pick)
    else if (step.kind === 'wait') {
      await faults.resumeBefore(Date.now() + step.duration)
      world.jump(step.duration)
    } else await faults.runTask(async () => actions[step.kind](step))
  }

  faults.disarm()
  isFlyDown = false
  await faults.resumeBefore(Infinity)
  const state = await settle(world)
  for (const id of IDS) {
    const own = {
      requests: requests.filter((entry) => entry.id === id),
      webhooks: taken.filter(({ resource }) => resource.id === id),
    }
    await checkResource(world, id, own, state)
  }
  // The operator's retry collects the last usage, and revives a resource that ran out of time.
  for (const id of IDS) await world.admin('POST', `/resources/${id}/retry`)
  checkBackendAndBill(world, used, await settle(world))
}

async function settle(world) {
  for (let sweeps = 0; ; sweeps++) {
    await world.drain()
    const state = await dump(['resources', 'webhooks', 'usage', 'plan_periods'])
    const unfinished = [...state.resources, ...state.webhooks].filter(
      (row) =>
        row.due_at !== null || row.lease_id || ['pending', 'deleting'].includes(row.status ?? row.state),
    )
    if (unfinished.length === 0) return state
    if (sweeps === 5) expect(unfinished, 'nothing is stuck').toEqual([])
    world.jump(HOUR)
    await world.sweep()
  }
}

async function checkResource(world, id, { requests, webhooks }, { resources }) {
  const acknowledged = (kind) => requests.filter((entry) => entry.kind === kind && entry.isAcknowledged)
  const { status, body } = await world.fly('GET', `/extensions/${id}`)
  const last = webhooks.at(-1)
  if (status === 404) {
    const wasDeleted = requests.some(({ kind, reply }) => kind === 'delete' && reply.status !== 404)
    if (!wasDeleted) expect(acknowledged('create'), 'an acknowledged create has taken effect').toEqual([])
    // A failed POST leaves a row too, of which Fly need not hear.
    const wasAnswered = resources.some((row) => row.id === id && row.post_ids !== '[]')
    const isKnownToFly = wasAnswered || acknowledged('create').length > 0 || last !== undefined
    expect(last?.action, "Fly's last webhook matches").toBe(isKnownToFly ? 'resource.deleted' : undefined)
    return
  }
  // Until a POST is answered with 200, its id stays free, even if Fly deletes what a failed one left.
  const boughtAt = acknowledged('create')[0]?.began ?? -1
  const deletions = acknowledged('delete').filter(({ ended }) => ended > boughtAt)
  expect(deletions, 'nothing deleted came back').toEqual([])
  for (const { reply } of acknowledged('create'))
    expect(reply.body.config, 'the config is final').toEqual(body.config)
  const writes = [
    { body: { name: 'first', plan: 'small' }, ended: -1 },
    ...requests.filter(({ kind }) => kind === 'update'),
  ]
  const possible = writes.filter(({ ended }) => !acknowledged('update').some(({ began }) => began > ended))
  const wanted = { name: body.name, plan: body.plan }
  expect(
    possible.map((write) => write.body),
    'an acknowledged update has taken effect',
  ).toContainEqual(wanted)
  expect(last?.resource, "Fly's last webhook matches").toMatchObject({ ...wanted, status: body.status })
  if (body.status === 'ready')
    expect(world.backend.held.get(id), 'the backend has what is wanted').toMatchObject(wanted)
}

function checkBackendAndBill(world, used, state) {
  const live = state.resources.filter(({ status }) => status !== 'deleted')
  expect([...world.backend.held.keys()].sort(), 'the backend holds exactly the live resources').toEqual(
    live.map(({ id }) => id),
  )
  for (const id of IDS) {
    const rowsOf = (table) => state[table].filter(({ resource_id }) => resource_id === id)
    expect(
      rowsOf('usage').reduce((sum, { quantity }) => sum + quantity, 0),
      'usage is billed once',
    ).toBe(used[id])
    const periods = rowsOf('plan_periods')
    expect(
      periods.slice(1).map(({ started_at }) => started_at),
      'each moment is billed once',
    ).toEqual(periods.slice(0, -1).map(({ ended_at }) => ended_at))
    const running = periods.filter(({ ended_at }) => ended_at > Date.now()).map(({ plan }) => plan)
    expect(running, 'exactly the live resources are being billed').toEqual(
      live.filter((row) => row.id === id).map(({ plan }) => plan),
    )
  }
}

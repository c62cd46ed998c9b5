import { describe, expect, it, vi } from 'vitest'
import { OperatorFault, RetryLater } from '../../src/public.ts'
import { dump, pauseNextReply, rows } from '../support/database.ts'
import { fakeBackend, pauseAt } from '../support/fake-backend.ts'
import { createWorld, DAY, HOUR, MINUTE, SECOND } from '../support/world.ts'

function failing(backend, method, times, error = new Error('upstream is down')) {
  const original = backend[method]
  const calls = []
  backend[method] = (...args) => (calls.push(Date.now()) <= times ? Promise.reject(error) : original(...args))
  return calls
}

describe('failures', () => {
  it('a passing one is retried with growing waits', async () => {
    const world = await createWorld()
    const calls = failing(world.backend, 'converge', 5)
    const { id } = await world.create()
    await world.run(2 * MINUTE)
    expect(calls).toHaveLength(6)
    expect(calls[1] - calls[0]).toBe(SECOND)
    expect(calls[5] - calls[4]).toBeGreaterThanOrEqual(8 * SECOND)
    expect(world.announced(id)).toEqual(['resource.created ready'])
  })

  it('RetryLater sets the wait', async () => {
    const world = await createWorld()
    const calls = failing(world.backend, 'converge', 1, new RetryLater('rate limited', 45))
    await world.create()
    await world.run(2 * MINUTE)
    expect(calls.map((time) => time - calls[0])).toEqual([0, 45 * SECOND])
  })

  it.each([
    ['RetryLater', () => Promise.reject(new RetryLater('rate limited', 45))],
    ['pending', async () => ({ status: 'pending', lookAgainInSeconds: 45 })],
  ])('a resource in error is not reconciled before the wait that %s asks for', async (_name, askToWait) => {
    const converge = vi
      .fn()
      .mockResolvedValueOnce({ status: 'ready', lookAgainInSeconds: 5 })
      .mockResolvedValueOnce({ status: 'error', message: 'The host is down.', lookAgainInSeconds: 5 })
      .mockImplementationOnce(askToWait)
      .mockResolvedValue({ status: 'ready' })
    const world = await createWorld({ backend: fakeBackend({ converge }) })
    const { id } = await world.create()
    await world.run(50 * SECOND)
    expect((await world.get(id)).status).toBe('error')
    await world.run(10 * SECOND)
    expect((await world.get(id)).status).toBe('ready')
  })

  it("a permanent one shows the backend's message, rests, and is retried by a PATCH", async () => {
    const converge = vi
      .fn()
      .mockResolvedValueOnce({ status: 'error', message: 'Choose another region.' })
      .mockResolvedValue({ status: 'ready' })
    const world = await createWorld({ backend: fakeBackend({ converge }) })
    const { id } = await world.create()
    await world.run(DAY)
    expect(await world.get(id)).toMatchObject({ status: 'error', error_message: 'Choose another region.' })
    await world.fly('PATCH', `/extensions/${id}`, {})
    await world.drain()
    expect(await world.get(id)).not.toHaveProperty('error_message')
    expect(world.announced(id)).toEqual(['resource.updated error', 'resource.created ready'])
  })

  it.each([
    ['throws', () => Promise.reject(new Error('internal detail'))],
    ['asks for a long wait', () => Promise.reject(new RetryLater('later', 86_400))],
    ['asks for a wait that is no number', () => Promise.reject(new RetryLater('later', Number.NaN))],
    ['stays pending', async () => ({ status: 'pending' })],
    ['returns nonsense', async () => ({ status: 'done' })],
  ])('a backend that always %s ends in error at the deadline', async (_name, converge) => {
    const world = await createWorld({ backend: fakeBackend({ converge }) })
    const { id } = await world.create()
    await world.run(9 * MINUTE)
    expect((await world.get(id)).status).toBe('pending')
    await world.run(2 * MINUTE)
    expect(await world.get(id)).toMatchObject({
      status: 'error',
      error_message: expect.stringContaining('Retry it from its dashboard'),
    })
    expect(await rows('SELECT due_at FROM resources')).toEqual([{ due_at: null }])
  })

  it('an outage of our own does not count toward the deadline', async () => {
    const world = await createWorld()
    failing(world.backend, 'converge', 3)
    const { id } = await world.createReady()
    world.jump(HOUR)
    await world.run(MINUTE)
    expect(world.announced(id)).toEqual(['resource.created ready'])
  })

  it('a step that kills its isolate every time ends in error too', async () => {
    const world = await createWorld()
    const { id } = await world.create()
    // The last step that the backend started never gets to record anything.
    let isDying = false
    world.backend.converge = async () => {
      isDying = true
      return { status: 'ready' }
    }
    world.db.around = (run) => {
      if (!isDying) return run()
      isDying = false
      throw new Error('killed')
    }
    await world.run(25 * MINUTE)
    expect((await world.get(id)).status).toBe('error')
    const converge = vi.spyOn(world.backend, 'converge')
    await world.run(2 * HOUR, MINUTE)
    expect(converge.mock.calls.length).toBeLessThan(15)
  })

  it("the operator's fault is logged as an error, and stops the deadline", async () => {
    const world = await createWorld()
    const { converge } = world.backend
    failing(world.backend, 'converge', Infinity, new OperatorFault('UPSTREAM_KEY has expired'))
    const { id } = await world.create()
    await world.run(HOUR)
    expect(world.logs).toContainEqual(
      expect.objectContaining({ level: 'error', reason: 'UPSTREAM_KEY has expired', resource_id: id }),
    )
    world.backend.converge = converge
    failing(world.backend, 'converge', 1)
    await world.run(2 * MINUTE)
    expect(world.announced(id)).toEqual(['resource.created ready'])
  })

  it('a failed reconcile does not take a ready resource out of service', async () => {
    const converge = vi
      .fn()
      .mockResolvedValueOnce({ status: 'ready', lookAgainInSeconds: 60 })
      .mockRejectedValue(new Error('down'))
    const world = await createWorld({ backend: fakeBackend({ converge }) })
    const { id } = await world.create()
    await world.run(HOUR)
    expect(converge.mock.calls.length).toBeGreaterThan(5)
    expect(world.announced(id)).toEqual(['resource.created ready'])
  })

  it('clean-up goes on until it succeeds, and then erases the secrets', async () => {
    const world = await createWorld()
    const { id } = await world.createReady()
    failing(world.backend, 'destroy', 30)
    await world.fly('DELETE', `/extensions/${id}`)
    await world.run(HOUR)
    expect([(await world.get(id)).status, world.backend.held.size]).toEqual([404, 1])
    expect(world.logs).toContainEqual(
      expect.objectContaining({ level: 'error', message: 'resource keeps failing' }),
    )
    expect((await world.admin('GET', '/status')).body.oldest_clean_up_seconds).toBe(3600)
    await world.run(DAY)
    expect(world.backend.held.size).toBe(0)
    expect((await dump()).resources).toMatchObject([
      { status: 'deleted', sealed_secrets: null, due_at: null },
    ])
  })
})

describe('during a step', () => {
  async function interrupt(meanwhile) {
    const world = await createWorld()
    const pause = pauseAt(world.backend, 'converge')
    const { id } = await world.create()
    const stepping = world.drain()
    await pause.reached
    await meanwhile(world, id)
    await world.drain()
    pause.resume()
    await stepping
    return { world, id }
  }

  it('an update wins', async () => {
    const { world, id } = await interrupt((world, id) =>
      world.fly('PATCH', `/extensions/${id}`, { plan: 'large' }),
    )
    expect(world.backend.held.get(id).plan).toBe('large')
    expect(world.webhooks.map(({ body }) => body.resource.plan)).toEqual(['large'])
  })

  it('a delete wins, and leaves nothing behind', async () => {
    const { world, id } = await interrupt((world, id) => world.fly('DELETE', `/extensions/${id}`))
    expect(world.backend.held.size).toBe(0)
    expect(world.announced(id)).toEqual(['resource.deleted'])
  })

  it('a delete wins even over a step that outlives its lease', async () => {
    const { world } = await interrupt(async (world, id) => {
      await world.fly('DELETE', `/extensions/${id}`)
      await world.run(2 * MINUTE)
    })
    expect(world.backend.held.size).toBe(1)
    await world.run(20 * MINUTE)
    expect(world.backend.held.size).toBe(0)
    expect(await rows('SELECT status FROM resources')).toEqual([{ status: 'deleted' }])
  })

  it('no step begins after a claim that came back too late for its lease', async () => {
    const world = await createWorld()
    const { id } = await world.create()
    const claim = pauseNextReply(world.db)
    const late = world.drain()
    await claim.reached
    await world.fly('DELETE', `/extensions/${id}`)
    await world.run(2 * MINUTE)
    claim.resume()
    await late
    expect(world.backend.held.size).toBe(0)
  })

  it('a hanging backend is told to stop after 20 seconds, and tried again', async () => {
    const world = await createWorld()
    vi.useFakeTimers({ toFake: ['Date', 'setTimeout', 'clearTimeout'], now: Date.now() })
    const started = Promise.withResolvers()
    world.backend.converge = vi.fn(world.backend.converge).mockImplementationOnce((_resource, { signal }) => {
      started.resolve(signal)
      return new Promise(() => {})
    })
    const { id } = await world.create()
    const stepping = world.drain()
    const signal = await started.promise
    vi.advanceTimersByTime(20 * SECOND)
    await stepping
    expect(signal.aborted).toBe(true)
    await world.run(MINUTE)
    expect((await world.get(id)).status).toBe('ready')
  })
})

it("hands the backend's memo back to it, and keeps it sealed", async () => {
  const seen = []
  const converge = async ({ memo }) => {
    seen.push(memo)
    return memo ? { status: 'ready' } : { status: 'pending', memo: { job: 'job-12345' } }
  }
  const world = await createWorld({ backend: fakeBackend({ converge }) })
  await world.create()
  await world.run(MINUTE)
  expect(seen).toEqual([undefined, { job: 'job-12345' }])
  expect(JSON.stringify(await dump())).not.toContain('job-12345')
})

describe('for a provider registered as synchronous', () => {
  const env = { PROVISIONING_MODE: 'sync' }

  it('the resource is ready when the reply arrives, after two round trips', async () => {
    const world = await createWorld({ env })
    const { id } = await world.create()
    expect(world.db.trips).toBe(2)
    expect((await world.get(id)).status).toBe('ready')
  })

  it('a slow step does not hold the reply, and the queue takes over if it fails', async () => {
    const world = await createWorld({ env })
    failing(world.backend, 'converge', 1)
    const pause = pauseAt(world.backend, 'converge')
    const { id } = await world.create()
    expect((await world.get(id)).status).toBe('pending')
    pause.resume()
    await world.run(5 * SECOND)
    expect(world.announced(id)).toEqual(['resource.created ready'])
  })
})

it('a rollout stops at three resources, frees the place of a deleted one, and opens once it has worked', async () => {
  const world = await createWorld()
  const ids = [...'abcdefgh']
  for (const id of ids) await world.createReady({ id })
  const tried = new Set()
  let healthy = ''
  world.backend.converge = async ({ id }, { rollout }) => {
    if (await rollout('new image').mayStart()) tried.add(id)
    if (healthy.includes(id)) await rollout('new image').succeeded()
    return { status: 'ready' }
  }
  const round = async () => {
    for (const id of ids) await world.refresh(id)
    return [...tried].join('')
  }
  expect([await round(), await round()]).toEqual(['abc', 'abc'])
  await world.fly('DELETE', '/extensions/a')
  expect(await round()).toBe('abcd')
  healthy = 'bcd'
  expect(await round()).toBe('abcdefgh')
})

import { Hono } from 'hono'

export const PLANS = {
  small: {
    label: 'Small',
    monthlyCents: 1000,
    meters: { calls: { label: 'Calls', unit: 'calls', included: 100, price: { cents: 5, per: 10 } } },
  },
  large: {
    label: 'Large',
    monthlyCents: 3100,
    meters: { calls: { label: 'Calls', unit: 'calls', included: 1000, price: { cents: 1, per: 3 } } },
  },
  capped: {
    label: 'Capped',
    monthlyCents: 0,
    overage: 'refuse',
    meters: { calls: { label: 'Calls', unit: 'calls', included: 10 } },
  },
}

/** Keeps what it makes in `held`. Tests replace its methods, or set `readings`, to script it. */
export function fakeBackend(overrides = {}) {
  const backend = {
    held: new Map(),
    readings: [],
    plans: structuredClone(PLANS),
    routes: (guard) => new Hono().post('/call', guard({ command: 'call', action: 'w', metered: true })),
    credentials: () => ({
      config: { FAKE_KEY: `key-${crypto.randomUUID()}` },
      secrets: { ROOT: `root-${crypto.randomUUID()}` },
    }),
    async converge(resource) {
      backend.held.set(resource.id, resource)
      return { status: 'ready' }
    },
    async destroy({ id }) {
      backend.held.delete(id)
    },
    usage: async () => backend.readings,
    ...overrides,
  }
  return backend
}

/** Makes a backend method stop at its next call, until `resume`. */
export function pauseAt(backend, method) {
  const original = backend[method]
  const reached = Promise.withResolvers()
  const resumed = Promise.withResolvers()
  backend[method] = async (...args) => {
    backend[method] = original
    reached.resolve()
    await resumed.promise
    return original(...args)
  }
  return { reached: reached.promise, resume: resumed.resolve }
}

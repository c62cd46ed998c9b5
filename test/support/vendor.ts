import { Refusal } from '../../src/public.ts'
import { PLANS } from './fake-backend.ts'

/**
 * A backend over a system that issues its own keys and has unique names. `projects` is that system, and tests
 * change it as its console would. `around` wraps each call to it.
 */
export function vendorBackend(overrides = {}) {
  const newKey = () => `key-${crypto.randomUUID()}`
  const credentialsOf = (key) => ({ config: { KEY: key }, secrets: { key } })
  const call = (name, effect) => {
    backend.calls.push(name)
    return backend.around(async () => effect())
  }
  const backend = {
    projects: [],
    calls: [],
    around: (effect) => effect(),
    find: (id) => backend.projects.find((project) => project.id === id),
    works: ({ KEY }) => backend.projects.some(({ keys }) => keys.includes(KEY)),
    plans: structuredClone(PLANS),

    // It checks and then creates, in two calls, so two concurrent runs would create two projects.
    async create({ id, name, plan }) {
      const existing = await call('find', () => backend.find(id))
      if (existing) return credentialsOf(existing.keys.at(-1))
      return call('create', () => {
        if (backend.projects.some((other) => other.name === name && other.id !== id)) {
          throw new Refusal(`The name ${name} is unavailable.`)
        }
        const key = newKey()
        backend.projects.push({ id, name, plan, keys: [key] })
        return credentialsOf(key)
      })
    },

    rotate: ({ id }) =>
      call('rotate', () => {
        const key = newKey()
        backend.find(id).keys.push(key)
        return credentialsOf(key)
      }),

    converge: ({ id, name, plan, isPlanRequested, secrets, retiringSecrets }) =>
      call('converge', () => {
        const project = backend.find(id)
        if (!project) return { status: 'gone' }
        if (project.suspension) return { status: 'suspended', message: project.suspension }
        const isKept = (key, index) =>
          index >= project.keys.indexOf(secrets.key) || retiringSecrets.some((old) => old.key === key)
        Object.assign(project, { name, keys: project.keys.filter(isKept) }, isPlanRequested && { plan })
        return { status: 'ready', plan: project.plan, config: project.config, machineIds: [id] }
      }),

    destroy: ({ id }) =>
      call('destroy', () => {
        backend.projects = backend.projects.filter((project) => project.id !== id)
      }),
    ...overrides,
  }
  return backend
}

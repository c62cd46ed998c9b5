// Ways of using the first release's types, which `tsc` holds every later release to, and the newer ways beside them.
import {
  type Backend,
  createProvider,
  type Outcome,
  type Provider,
  type ProviderOptions,
} from 'fly-extension-provider'
import { backendContract } from 'fly-extension-provider/testing'

const plans = { basic: { label: 'Basic', monthlyCents: 0 } }

export const wrap = (inner: Backend<{ A: string }>): Backend<{ B: string }> => ({
  plans,
  credentials: (spec, { env, log, serviceUrl, mintToken }) =>
    inner.credentials(spec, { env: { A: env.B }, log, serviceUrl, mintToken }),
  converge: (resource, { env, log, signal }) => inner.converge(resource, { env: { A: env.B }, log, signal }),
  destroy: (resource, context) => inner.destroy(resource, { ...context, env: { A: context.env.B } }),
})

export const inline = createProvider({
  backend: {
    plans,
    credentials: ({ id }) => ({ config: { id } }),
    async converge({ id }, { log }) {
      log.info(id)
      return { status: 'ready' }
    },
    async destroy() {},
  },
})

export const inlineIssuing = createProvider({
  backend: {
    plans,
    create: async (_resource, { customer }) => ({ config: { team: customer.organization.id } }),
    async converge(_resource, { customer }) {
      return { status: 'suspended', message: customer.user.id }
    },
    async destroy() {},
  },
})

export const wrapped: Provider = { fetch: inline.fetch, queue: inline.queue, scheduled: inline.scheduled }
export const messageOf = (outcome: Extract<Outcome, { status: 'error' }>): string => outcome.message
export const testsOf = ({ backend }: ProviderOptions<object>) =>
  backendContract(backend, { env: {}, inventory: () => [] })

// Sells buckets that exist only in memory. `PUT /vendor` tells the backend which are lost, and whether it is down.

import { createProvider } from '../../src/public.ts'

export { LogStore } from '../../src/backends/logs/index.ts'

let vendor = { lost: [], isDown: false }

const requests = { label: 'Requests', unit: 'requests', included: 0, price: { cents: 1, per: 1 } }
const backend = {
  plans: {
    starter: { label: 'Starter', monthlyCents: 500, meters: { requests } },
    free: { label: 'Free', monthlyCents: 0 },
    pro: { label: 'Pro', monthlyCents: 2900, meters: { requests } },
  },
  keepDeletedDays: 7,
  enforcesSpendingLimit: true,
  credentials: () => ({ config: { BUCKET_KEY: crypto.randomUUID() } }),
  async converge({ id, suspension }) {
    if (vendor.isDown) throw new Error('The store answered 502')
    if (vendor.lost.includes(id)) return { status: 'gone' }
    return suspension ? { status: 'suspended', message: suspension } : { status: 'ready' }
  },
  destroy: async () => {},
}

const provider = createProvider({
  backend,
  name: 'Buckets',
  deletionHold: { waitMinutes: 60 },
  notify: () => {},
})

export default {
  ...provider,
  async fetch(request, env, context) {
    if (new URL(request.url).pathname !== '/vendor') return provider.fetch(request, env, context)
    vendor = { lost: [], isDown: false, ...(await request.json()) }
    return new Response()
  },
}

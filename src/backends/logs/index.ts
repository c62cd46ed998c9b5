// A log store: one SQLite Durable Object per resource. The package's `fly-extension-provider/logs` entry.

import { DAY } from '../../lib/time.ts'
import type { Backend, Outcome, UsageReading } from '../../public.ts'
import { planAt } from '../../public.ts'
import { logsPanel } from './panel.tsx'
import { DEFAULT_PLANS, type LogsPlan } from './plans.ts'
import { logsRoutes } from './routes.ts'
import type { LogsEnv } from './storage/placement.ts'
import { callStore } from './storage/store-client.ts'

export type { LogsPlan } from './plans.ts'
export type { LogsEnv } from './storage/placement.ts'
export { LogStore } from './storage/store.ts'

/**
 * The Worker must also export `LogStore`, and bind it as `LOG_STORES`.
 * @example createProvider({ backend: logsBackend() })
 */
export const logsBackend = ({
  plans = DEFAULT_PLANS,
}: {
  plans?: Record<string, LogsPlan>
} = {}): Backend<LogsEnv> => ({
  plans,
  requires: ['LOG_STORES'],

  credentials: async (_spec, { serviceUrl, mintToken }) => ({
    config: { LOGS_URL: `${serviceUrl}/logs`, LOGS_TOKEN: await mintToken('LOGS_TOKEN') },
  }),

  async converge(resource, { env }): Promise<Outcome> {
    const { limits, meters, overage } = planAt(plans[resource.plan] as LogsPlan, Date.now())
    const retention = limits.retention_days * DAY
    const monthlyCap = overage === 'refuse' ? meters.ingested.included : undefined
    await callStore(env, resource, (store) => store.configure({ retention, monthlyCap }))
    return { status: 'ready' }
  },

  async usage(resource, { env, since }): Promise<UsageReading[]> {
    const close = resource.status === 'deleting'
    const days = await callStore(env, resource, (store) => store.usage(since, { close }))
    return days.map(({ day, bytes }) => ({ day, meter: 'ingested', total: bytes }))
  },

  destroy: (resource, { env }) => callStore(env, resource, (store) => store.erase()),
  routes: logsRoutes,
  panel: logsPanel,
})

// A log store: one SQLite Durable Object per resource. The package's `fly-extension-provider/logs` entry.
import { DAY } from '../../lib/time.ts'
import type { Backend, Outcome, UsageReading } from '../../public.ts'
import { logsPanel } from './panel.tsx'
import { type LogsEnv, storeOf } from './placement.ts'
import { DEFAULT_PLANS, type LogsPlan } from './plans.ts'
import { logsRoutes } from './routes.ts'

export type { LogsEnv } from './placement.ts'
export type { LogsPlan } from './plans.ts'
export { LogStore } from './store.ts'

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
    const { limits, meters, overage } = plans[resource.plan] as LogsPlan
    await storeOf(env, resource).configure({
      retention: limits.retention_days * DAY,
      monthlyCap: overage === 'refuse' ? meters.ingested.included : undefined,
    })
    return { status: 'ready' }
  },

  async usage(resource, { env, since }): Promise<UsageReading[]> {
    const days = await storeOf(env, resource).usage(since, { close: resource.status === 'deleting' })
    return days.map(({ day, bytes }) => ({ day, meter: 'ingested', total: bytes }))
  },

  destroy: (resource, { env }) => storeOf(env, resource).erase(),
  routes: logsRoutes,
  panel: logsPanel,
})

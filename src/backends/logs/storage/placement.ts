import type { Spec } from '../../../public.ts'
import type { LogStore } from './store.ts'

export interface LogsEnv {
  LOG_STORES: DurableObjectNamespace<LogStore>
}

/** Fly's regions, past and present, by the nearest place where Cloudflare puts Durable Objects. */
const REGIONS_BY_HINT: Partial<Record<DurableObjectLocationHint, string>> = {
  wnam: 'den dfw gdl lax phx qro sea sjc',
  enam: 'atl bos ewr iad mia ord yul yyz',
  sam: 'bog eze gig gru scl',
  weur: 'ams cdg fra lhr mad',
  eeur: 'arn otp waw',
  apac: 'bom hkg maa nrt sin',
  oc: 'syd',
  afr: 'jnb',
}

const HINTS = new Map(
  Object.entries(REGIONS_BY_HINT).flatMap(([hint, regions]) =>
    regions.split(' ').map((region) => [region, hint as DurableObjectLocationHint]),
  ),
)

/** Cloudflare uses the location hint only when it creates the store. An unknown region gives no hint. */
export const storeOf = (env: LogsEnv, { id, primaryRegion = '' }: Spec): DurableObjectStub<LogStore> =>
  env.LOG_STORES.getByName(id, { locationHint: HINTS.get(primaryRegion) })

import { CredentialLookup } from './db/credential-lookup.ts'
import type { Database } from './db/database.ts'
import { createDatabase } from './db/database.ts'
import { RowCache } from './db/row-cache.ts'
import { StallGuard } from './db/stall-guard.ts'
import type { FlyFormats } from './fly/formats.ts'
import type { SendWebhook } from './fly/webhook-client.ts'
import { BoundedMap } from './lib/cache.ts'
import type { WriteLog } from './lib/log.ts'
import { createLogger, type LogFields, type Logger } from './lib/log.ts'
import { createVault, type Vault } from './lib/vault.ts'
import type { AnyBackend } from './model/backend.ts'
import type { Holds } from './model/holds.ts'
import type { Links } from './model/links.ts'
import type { IncidentKind, Notify, SendAlert } from './model/notice.ts'
import type { Plan } from './model/plan.ts'
import { plansAt } from './model/plan.ts'
import { readSettings, SETTING_NAMES, type Settings, SettingsError, secretsOf } from './model/settings.ts'

/** The bindings that the core needs. A backend adds its own. */
export interface ProviderEnv {
  DB: D1Database
  RESOURCE_QUEUE: Queue
  WEBHOOK_QUEUE: Queue
  /** Rate limits. Without one, that kind of request has none. */
  SERVICE_LIMITER?: RateLimit
  ANONYMOUS_LIMITER?: RateLimit
}

const BINDING_NAMES: (keyof ProviderEnv)[] = ['DB', 'RESOURCE_QUEUE', 'WEBHOOK_QUEUE']

const MOST_KNOWN_CREDENTIALS = 20_000

/** What an isolate keeps for as long as its settings stay the same. */
interface Shared {
  settings: Settings
  vault: Vault
  rows: RowCache
  stallGuard: StallGuard
  credentialLookup: CredentialLookup
  /** The stored prices as billing/quotas last read them. */
  priceCache: { prices: unknown[]; readAt: number }
  /** The ids of tokens and the hashes of sessions that are known to exist, and so are worth a query. */
  knownCredentials: Map<string, true>
  /** How many organizations have resources. It takes a long query, and changes slowly. */
  fleetSize: { organizations: number; countedAt: number }
  /** How often each kind of incident has happened in this isolate lately. */
  incidents: Map<IncidentKind, { since: number; count: number }>
}

/** Where webhooks and log lines go. The test provider keeps both, where a Worker sends them out. */
export interface Outlets {
  sendWebhook: SendWebhook
  writeLog: WriteLog
}

/** What the vendor gave `createProvider`. */
export interface Product extends Holds, Outlets {
  backend: AnyBackend
  productName: string
  suggestsCheaperPlans: boolean
  links: Links
  fly: FlyFormats
  notify?: Notify
  alert?: SendAlert
}

/** Everything that one request, batch of messages or sweep works with. */
export interface Runtime extends Shared, Product {
  env: ProviderEnv
  /** The backend's plans as they stand today: a `next` whose date has come is folded in. */
  plans: Record<string, Plan>
  db: Database
  log: Logger
  /** The provider's and the backend's own secrets, which nothing may show or store. */
  secretValues: string[]
  /** Lets work finish after the reply. A failure is logged as `what` failed. */
  background(what: string, work: Promise<unknown>): void
}

export type OpenRuntime = (
  env: ProviderEnv,
  context: Pick<ExecutionContext, 'waitUntil'>,
  logFields: LogFields,
) => Promise<Runtime>

/** The function that this returns throws a SettingsError while any setting is wrong. */
export function runtimeOpener(product: Product): OpenRuntime {
  const { backend } = product
  let last: { values: unknown[]; shared: Shared } | undefined

  async function sharedFor(env: ProviderEnv): Promise<Shared> {
    const values = SETTING_NAMES.map((name) => Reflect.get(env, name))
    if (last?.values.every((value, index) => value === values[index])) return last.shared
    const settings = readSettings(env)
    const vault = await createVault(settings.MASTER_KEY)
    last = {
      values,
      shared: {
        settings,
        vault,
        rows: new RowCache(),
        stallGuard: new StallGuard(),
        credentialLookup: new CredentialLookup(),
        priceCache: { prices: [], readAt: -Infinity },
        knownCredentials: new BoundedMap(MOST_KNOWN_CREDENTIALS),
        fleetSize: { organizations: 0, countedAt: -Infinity },
        incidents: new Map(),
      },
    }
    return last.shared
  }

  return async (env, context, logFields): Promise<Runtime> => {
    const shared = await sharedFor(env)
    const unset = [...BINDING_NAMES, ...(backend.requires ?? [])].filter((name) => !Reflect.get(env, name))
    if (unset.length > 0) throw new SettingsError(unset.map((name) => `${name} is not set`).join('; '))
    const backendSecrets = (backend.requires ?? [])
      .filter((name) => /KEY|TOKEN|SECRET|PASSWORD/.test(name))
      .map((name): unknown => Reflect.get(env, name))
      .filter((value) => typeof value === 'string')
    const secretValues = [...secretsOf(shared.settings), ...backendSecrets]
    const log = createLogger(logFields, secretValues, product.writeLog)
    return {
      ...shared,
      ...product,
      env,
      get plans(): Record<string, Plan> {
        return plansAt(backend.plans, Date.now())
      },
      db: createDatabase(env.DB),
      log,
      secretValues,
      background: (what, work) =>
        context.waitUntil(work.catch((error) => log.warn(`${what} failed`, { error }))),
    }
  }
}

import { createApp } from './app.ts'
import { backendOperations } from './auth/tokens/operations.ts'
import { assertValidPlans } from './billing/rating/terms.ts'
import type { PushResult } from './billing/usage/push.ts'
import { pushUsage } from './billing/usage/push.ts'
import type { FlyFormats } from './fly/formats.ts'
import { assertValidFormats } from './fly/formats.ts'
import { consume } from './jobs/consume.ts'
import { sweep } from './jobs/sweep.ts'
import { writeToConsole } from './lib/log.ts'
import { parse } from './lib/parse.ts'
import type { AnyBackend, Backend, IssuingBackend, UsageEvent } from './model/backend.ts'
import type { DeletionHold, UsageHold } from './model/holds.ts'
import { limitsOf } from './model/holds.ts'
import type { Links } from './model/links.ts'
import { assertValidLinks } from './model/links.ts'
import type { Notify, SendAlert } from './model/notice.ts'
import type { ImportResult } from './operator/transfer/import.ts'
import { importRequest, importResources } from './operator/transfer/import.ts'
import type { ImportedResource } from './operator/transfer/row.ts'
import { refreshResource } from './resources/changes/refresh.ts'
import type { Outlets, Runtime } from './runtime.ts'
import { type ProviderEnv, runtimeOpener } from './runtime.ts'
import { type Brand, brandOf } from './ui/brand.ts'

export interface ProviderOptions<Env, Kind = Backend<Env>> extends Partial<Brand> {
  backend: Kind
  /** Sends customers their notices, such as by mail. Without it, they see the same warnings only on their pages. */
  notify?: Notify<Env>
  /** Tells you, the operator, when something needs you. Without it, alerts only go to the log. */
  alert?: SendAlert<Env>
  /** When deletions that `converge` reports wait for you, in case it is your backend that is mistaken. */
  deletionHold?: Partial<DeletionHold>
  /** When a reading is so large that it waits for you before it is billed. */
  usageHold?: Partial<UsageHold>
  /** Whether a customer near an allowance is told of a plan that would cost them less. True by default. */
  suggestsCheaperPlans?: boolean
  /** Shown on customers' pages, and at the end of their notices. */
  links?: Links
  /** Changes the shape of what passes between Fly and the provider, if Fly asks for another than ours. */
  fly?: FlyFormats
}

/** A Worker's default export. */
export interface Provider<Env = object> {
  fetch(request: Request, env: ProviderEnv & Env, context: ExecutionContext): Promise<Response>
  queue(batch: MessageBatch, env: ProviderEnv & Env, context: ExecutionContext): Promise<void>
  scheduled(controller: ScheduledController, env: ProviderEnv & Env, context: ExecutionContext): Promise<void>
}

/** What the vendor's own code in the same Worker can call. */
interface ProviderMethods<Env> {
  /**
   * Takes on resources that exist in your system, as `POST /admin/imports` does. It stores all of them, or throws.
   * @example await provider.importResources({ resources: [project], announce: true }, env, context)
   */
  importResources(
    request: { resources: readonly ImportedResource[]; announce?: boolean },
    env: ProviderEnv & Env,
    context: Pick<ExecutionContext, 'waitUntil'>,
  ): Promise<ImportResult>
  /**
   * Records up to 1,000 usage events, as `POST /backend/usage` does. The result names each that was refused.
   * @example await provider.recordUsage([{ id, resource_id, meter: 'calls', quantity: 12 }], env, context)
   */
  recordUsage(
    events: readonly UsageEvent[],
    env: ProviderEnv & Env,
    context: Pick<ExecutionContext, 'waitUntil'>,
  ): Promise<PushResult>
  /**
   * Has a resource reconciled soon, which calls `converge`. Resolves to false if there is no such resource.
   * @example await provider.refresh(project.flyId, env, context)
   */
  refresh(
    resourceId: string,
    env: ProviderEnv & Env,
    context: Pick<ExecutionContext, 'waitUntil'>,
  ): Promise<boolean>
}

/**
 * Builds the Worker that sells `backend` through Fly. Throws at once if an option or a plan is invalid.
 * @example export default createProvider({ backend: logsBackend(), name: 'Logjam', accentColor: '#0f766e' })
 */
export function createProvider<Env>(options: ProviderOptions<Env>): Provider<Env> & ProviderMethods<Env>
export function createProvider<Env>(
  options: ProviderOptions<Env, IssuingBackend<Env>>,
): Provider<Env> & ProviderMethods<Env>
export function createProvider<Env>(
  options: ProviderOptions<Env, AnyBackend<Env>>,
): Provider<Env> & ProviderMethods<Env> {
  return assembleProvider(options, { sendWebhook: (url, init) => fetch(url, init), writeLog: writeToConsole })
}

export function assembleProvider<Env>(
  options: ProviderOptions<Env, AnyBackend<Env>>,
  outlets: Outlets,
): Provider<Env> & ProviderMethods<Env> {
  // The core hands `env` through to the backend and never looks at the backend's part of it.
  const backend = options.backend as unknown as AnyBackend
  const has = (name: string): boolean => typeof Reflect.get(Object(backend), name) === 'function'
  if (!has('credentials') && !has('create')) {
    throw new TypeError('backend.credentials must be a function, or else backend.create')
  }
  const missing = ['converge', 'destroy'].find((name) => !has(name))
  if (missing) throw new TypeError(`backend.${missing} must be a function`)
  assertValidPlans(backend.plans ?? {})
  const { keepDeletedDays = 0 } = backend
  if (typeof keepDeletedDays !== 'number' || !(keepDeletedDays >= 0 && keepDeletedDays <= 365)) {
    throw new TypeError('backend.keepDeletedDays must be a number from 0 to 365')
  }
  if (
    backend.usage &&
    !backend.usageIntervalSeconds &&
    !backendOperations(backend).some(({ metered }) => metered)
  ) {
    throw new TypeError(
      'backend.usage would never be collected: mark a route as metered, or set usageIntervalSeconds',
    )
  }
  const { links = {}, fly = {}, suggestsCheaperPlans = true } = options
  if (typeof suggestsCheaperPlans !== 'boolean')
    throw new TypeError('suggestsCheaperPlans must be true or false')
  assertValidLinks(links)
  assertValidFormats(fly)
  const brand = brandOf(options)
  const openRuntime = runtimeOpener({
    ...outlets,
    backend,
    productName: brand.name,
    suggestsCheaperPlans,
    links,
    fly,
    notify: options.notify as Notify | undefined,
    alert: options.alert as SendAlert | undefined,
    deletionHold: limitsOf('deletionHold', options.deletionHold),
    usageHold: limitsOf('usageHold', options.usageHold),
  })
  const answer = createApp(backend, brand, openRuntime)
  const open = (env: ProviderEnv, context: Pick<ExecutionContext, 'waitUntil'>): Promise<Runtime> =>
    openRuntime(env, context, { request_id: crypto.randomUUID() })
  return {
    fetch: async (request, env, context) => answer(request, env, context),
    queue: async (batch, env, context) => consume(await open(env, context), batch),
    scheduled: async (_controller, env, context) => sweep(await open(env, context)),
    recordUsage: async (events, env, context) => pushUsage(await open(env, context), events),
    importResources: async (request, env, context) =>
      importResources(await open(env, context), parse(importRequest, request)),
    refresh: async (id, env, context) => refreshResource(await open(env, context), id),
  }
}

import { createApp } from './app.ts'
import { assertValidPlans } from './billing/terms.ts'
import { type Brand, brandOf } from './dashboard/brand.ts'
import { consume } from './lifecycle/consume.ts'
import { sweep } from './lifecycle/sweep.ts'
import type { Backend } from './model/backend.ts'
import { type ProviderEnv, runtimeOpener } from './runtime.ts'
import { backendOperations } from './tokens/operations.ts'

export interface ProviderOptions<Env> extends Partial<Brand> {
  backend: Backend<Env>
}

/** A Worker's default export. */
export interface Provider<Env = object> {
  fetch(request: Request, env: ProviderEnv & Env, context: ExecutionContext): Promise<Response>
  queue(batch: MessageBatch, env: ProviderEnv & Env, context: ExecutionContext): Promise<void>
  scheduled(controller: ScheduledController, env: ProviderEnv & Env, context: ExecutionContext): Promise<void>
}

/**
 * Builds the Worker that sells `backend` through Fly. Throws at once if an option or a plan is invalid.
 * @example export default createProvider({ backend: logsBackend(), name: 'Logjam', accentColor: '#0f766e' })
 */
export function createProvider<Env>(options: ProviderOptions<Env>): Provider<Env> {
  // The core hands `env` through to the backend and never looks at the backend's part of it.
  const backend = options.backend as unknown as Backend
  const missing = (['credentials', 'converge', 'destroy'] as const).find(
    (name) => typeof backend?.[name] !== 'function',
  )
  if (missing) throw new TypeError(`backend.${missing} must be a function`)
  assertValidPlans(backend.plans ?? {})
  if (
    backend.usage &&
    !backend.usageIntervalSeconds &&
    !backendOperations(backend).some(({ metered }) => metered)
  ) {
    throw new TypeError(
      'backend.usage would never be collected: mark a route as metered, or set usageIntervalSeconds',
    )
  }
  const openRuntime = runtimeOpener(backend)
  const app = createApp(backend, brandOf(options), openRuntime)
  return {
    fetch: async (request, env, context) => app.fetch(request, env, context),
    queue: async (batch, env, context) =>
      consume(await openRuntime(env, context, { request_id: crypto.randomUUID() }), batch),
    scheduled: async (_controller, env, context) =>
      sweep(await openRuntime(env, context, { request_id: crypto.randomUUID() })),
  }
}

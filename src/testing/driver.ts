// Calls a backend for one resource as the core would, but with no database and no queue.

import { createLogger } from '../lib/log.ts'
import { randomHex } from '../lib/secrets.ts'
import { HOUR, SECOND, sleep } from '../lib/time.ts'
import type { Customer } from '../model/account.ts'
import type { AnyBackend, CoreContext, Created, Credentials, Resource, Spec } from '../model/backend.ts'
import { isIssuing } from '../model/backend.ts'
import { Refusal, RetryLater } from '../model/signals.ts'

export const MAX_STEPS = 60

export interface ContractOptions<Env> {
  env: Env
  /**
   * Lists what exists for a resource, one item for each thing, so the suite can find duplicates and
   * leftovers.
   */
  inventory(resource: Resource): unknown[] | Promise<unknown[]>
  /** Whatever your backend needs in a request, such as `primaryRegion`. */
  spec?: Partial<Omit<Spec, 'id'>>
  /** Causes some usage. A backend that has `usage` needs this. */
  use?(resource: Resource): unknown
  /**
   * Whether a config's credentials work. The suite uses it to check that old ones end after a rotation's
   * overlap.
   */
  works?(config: Record<string, string>): boolean | Promise<boolean>
  /** Called to wait between steps. The default sleeps for that many seconds. */
  wait?(seconds: number): unknown
}

export interface Driver {
  resource: Resource
  context: CoreContext<never>
  /** Calls the backend as Fly's POST does. With `losesResult`, what the backend returns is discarded. */
  provision(options?: { losesResult: boolean }): Promise<void>
  /** The length of the inventory. */
  count(): Promise<number>
  /** Runs steps until the resource is ready. With `losesResult`, the first result is discarded, as in a crash. */
  converge(options?: { losesResult: boolean }): Promise<void>
  rotate(options?: { losesResult: boolean }): Promise<void>
  destroy(): Promise<void>
  /** Reads once a second until the value is the expected one. Returns undefined if it never is. */
  eventually<Value>(
    read: () => Promise<Value>,
    isExpected: (value: Value) => boolean,
  ): Promise<Value | undefined>
}

const CUSTOMER: Customer = {
  organization: { id: 'contract', name: 'Contract', email: 'admins@contract.example' },
  user: { id: 'contract-user', email: 'user@contract.example', role: 'admin' },
}

/** The backend is not called until `provision`. */
export function drive<Env>(backend: AnyBackend<Env>, options: ContractOptions<Env>, plan: string): Driver {
  const { env, wait = (seconds): unknown => sleep(seconds * SECOND) } = options
  const id = `contract-${crypto.randomUUID()}`
  // A system that issues its own credentials may require unique names.
  const name = (options.spec?.name ?? 'contract') + (isIssuing(backend) ? `-${randomHex(4)}` : '')
  const spec = { organizationId: 'contract', plan, readRegions: [], options: {}, ...options.spec, id, name }
  const customer = { ...CUSTOMER, organization: { ...CUSTOMER.organization, id: spec.organizationId } }
  const context = { env, log: createLogger(), signal: new AbortController().signal, customer }
  const issuing = {
    ...context,
    serviceUrl: `https://provider.test/service/${id}`,
    mintToken: async (): Promise<string> => `fm2_${crypto.randomUUID()}`,
  }
  const resource: Resource = {
    ...spec,
    config: {},
    secrets: {},
    retiringSecrets: [],
    createdAt: Date.now() - HOUR,
    generation: 1,
    retries: 0,
    status: 'pending',
    isPlanRequested: true,
  }

  /** Repeats `step`, which returns the seconds to wait before the next try, or undefined when it is done. */
  async function repeat(what: string, step: () => Promise<number | undefined>): Promise<void> {
    let cause: unknown
    for (let steps = 0; steps < MAX_STEPS; steps++) {
      // As in the core, whatever is thrown is tried again.
      const seconds = await step().catch((error) => {
        cause = error
        return error instanceof RetryLater ? error.seconds : 1
      })
      if (seconds === undefined) return
      await wait(seconds)
    }
    throw new Error(`${what} did not finish in ${MAX_STEPS} steps`, { cause })
  }

  async function eventually<Value>(
    read: () => Promise<Value>,
    isExpected: (value: Value) => boolean,
  ): Promise<Value | undefined> {
    for (let steps = 0; steps < MAX_STEPS; steps++) {
      const value = await read()
      if (isExpected(value)) return value
      await wait(1)
    }
    return undefined
  }

  return {
    resource,
    context: context as CoreContext<never>,
    async provision({ losesResult } = { losesResult: false }): Promise<void> {
      const wanted = { ...spec, name: resource.name }
      const refusal = await backend.validate?.(wanted, context)
      if (refusal) {
        throw new Refusal(
          `the backend refuses the suite's request (pass what it needs as "spec"): ${refusal}`,
        )
      }
      resource.status = 'pending'
      const given: Created = isIssuing(backend)
        ? await backend.create(structuredClone(resource), issuing)
        : await backend.credentials(wanted, issuing)
      const { config, secrets = {}, flyAppName, name = resource.name, memo } = given
      if (!losesResult) Object.assign(resource, { config, secrets, flyAppName, name, memo })
    },
    count: async () => (await options.inventory(resource)).length,
    async converge({ losesResult } = { losesResult: false }): Promise<void> {
      let isLost = losesResult
      let failure: string | undefined
      await repeat('converge', async () => {
        const outcome = await backend.converge(structuredClone(resource), context)
        if (outcome.status !== 'ready' && outcome.status !== 'pending') {
          failure = 'message' in outcome ? `${outcome.status}: ${outcome.message}` : outcome.status
          return undefined
        }
        if (isLost) {
          isLost = false
          return 1
        }
        if (outcome.memo !== undefined) resource.memo = JSON.parse(JSON.stringify(outcome.memo))
        if (outcome.status === 'pending') return outcome.lookAgainInSeconds ?? 1
        if ((outcome.plan ?? resource.plan) !== resource.plan) {
          failure = `the plan ${outcome.plan}, although ${resource.plan} was asked for`
        }
        resource.config = outcome.config ?? resource.config
        return undefined
      })
      if (failure !== undefined) throw new Error(`converge ended in ${failure}`)
      Object.assign(resource, {
        status: 'ready',
        isPlanRequested: false,
        readyAt: resource.readyAt ?? Date.now(),
      })
    },
    async rotate({ losesResult } = { losesResult: false }): Promise<void> {
      const current = structuredClone(resource)
      let given: Credentials | undefined
      if (backend.rotate) given = await backend.rotate(current, issuing)
      else if (!isIssuing(backend)) given = await backend.credentials(spec, { ...issuing, current })
      if (!given || losesResult) return
      const { config, secrets = {} } = given
      Object.assign(resource, { config, secrets, retiringSecrets: [resource.secrets], status: 'pending' })
      resource.generation++
    },
    destroy(): Promise<void> {
      resource.status = 'deleting'
      return repeat('destroy', async () => void (await backend.destroy(structuredClone(resource), context)))
    },
    eventually,
  }
}

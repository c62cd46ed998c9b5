// Plays the core's part for one resource, with no database and no queue.

import { createLogger } from '../lib/log.ts'
import { HOUR } from '../lib/time.ts'
import type { Backend, Resource, Spec, StepContext } from '../model/backend.ts'
import { offeredPlans } from '../model/plan.ts'
import { RetryLater } from '../model/signals.ts'

const MAX_STEPS = 60

export interface ContractOptions<Env> {
  env: Env
  /** Lists what exists for a resource, an item per thing. This is how the suite sees doubles and leftovers. */
  inventory(resource: Resource): unknown[] | Promise<unknown[]>
  /** Whatever your backend needs in a request, such as `primaryRegion`. */
  spec?: Partial<Omit<Spec, 'id'>>
  /** Causes some usage. A backend that has `usage` needs this. */
  use?(resource: Resource): unknown
  /** Lets time pass between steps. The default really waits. */
  wait?(seconds: number): unknown
}

export interface Driver {
  resource: Resource
  context: StepContext<never>
  /** The length of the inventory. */
  count(): Promise<number>
  /** With `forgetful`, the backend's first memo is lost, as after a crash. */
  converge(options?: { forgetful: boolean }): Promise<void>
  rotate(): Promise<void>
  destroy(): Promise<void>
}

export async function drive<Env>(backend: Backend<Env>, options: ContractOptions<Env>): Promise<Driver> {
  const { env, wait = (seconds): unknown => new Promise((resolve) => setTimeout(resolve, seconds * 1000)) } =
    options
  const id = `contract-${crypto.randomUUID()}`
  const plan = offeredPlans(backend.plans)[0] ?? ''
  const spec = {
    organizationId: 'contract',
    name: 'contract',
    plan,
    readRegions: [],
    options: {},
    ...options.spec,
    id,
  }
  const context = { env, log: createLogger(), signal: new AbortController().signal }
  const refusal = await backend.validate?.(spec, context)
  if (refusal)
    throw new Error(`the backend refuses the suite's request (pass what it needs as "spec"): ${refusal}`)
  const issuing = {
    ...context,
    serviceUrl: `https://provider.test/service/${id}`,
    mintToken: async (): Promise<string> => `fm2_${crypto.randomUUID()}`,
  }
  const credentials = await backend.credentials(spec, issuing)
  const resource: Resource = {
    ...spec,
    secrets: {},
    ...credentials,
    retiringSecrets: [],
    createdAt: Date.now() - HOUR,
    generation: 1,
    retries: 0,
    status: 'pending',
  }

  /** `step` returns the seconds to wait, or undefined when it is done. */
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

  return {
    resource,
    context: context as StepContext<never>,
    count: async () => (await options.inventory(resource)).length,
    async converge({ forgetful } = { forgetful: false }): Promise<void> {
      let isLost = forgetful
      let failure: string | undefined
      await repeat('converge', async () => {
        const outcome = await backend.converge(structuredClone(resource), context)
        if (outcome.status === 'error') {
          failure = outcome.message
          return undefined
        }
        if (isLost) {
          isLost = false
          return 1
        }
        if (outcome.memo !== undefined) resource.memo = JSON.parse(JSON.stringify(outcome.memo))
        return outcome.status === 'ready' ? undefined : (outcome.lookAgainInSeconds ?? 1)
      })
      if (failure !== undefined) throw new Error(`converge ended in error: ${failure}`)
      resource.status = 'ready'
    },
    async rotate(): Promise<void> {
      const { config, secrets = {} } = await backend.credentials(spec, {
        ...issuing,
        current: structuredClone(resource),
      })
      Object.assign(resource, { config, secrets, retiringSecrets: [resource.secrets], status: 'pending' })
      resource.generation++
    },
    destroy(): Promise<void> {
      resource.status = 'deleting'
      return repeat('destroy', async () => void (await backend.destroy(structuredClone(resource), context)))
    },
  }
}

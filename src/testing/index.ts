// The package's `fly-extension-provider/testing` entry, and the contract suite.

import { assertValidPlans } from '../billing/rating/terms.ts'
import type { AnyBackend, Backend, IssuingBackend } from '../model/backend.ts'
import { canRotate, isIssuing } from '../model/backend.ts'
import { offeredPlans } from '../model/plan.ts'
import { type ContractOptions, type Driver, drive } from './driver.ts'
import { createRules, rotationRule } from './issuing-rules.ts'
import { commonRules, credentialsRule } from './rules.ts'

export type { ContractOptions } from './driver.ts'
export { simulateMachines } from './machines/index.ts'
export { createTestProvider } from './provider/index.ts'
export type { TestProvider } from './provider/types.ts'

export interface ContractTest {
  name: string
  /** Rejects with an error that says what the backend did wrong. */
  run(): Promise<void>
}

/**
 * Tests for any test runner. Each makes resources of its own, and destroys them.
 * @example for (const { name, run } of backendContract(backend, { env, inventory })) it(name, run)
 */
export function backendContract<Env>(backend: Backend<Env>, options: ContractOptions<Env>): ContractTest[]
export function backendContract<Env>(
  backend: IssuingBackend<Env>,
  options: ContractOptions<Env>,
): ContractTest[]
export function backendContract<Env>(
  backend: AnyBackend<Env>,
  options: ContractOptions<Env>,
): ContractTest[] {
  const rules = [
    ...(isIssuing(backend) ? createRules(options) : [credentialsRule]),
    ...(canRotate(backend) ? [rotationRule(options, backend.rotate !== undefined)] : []),
    ...commonRules(backend, options),
  ]
  return rules.map(({ name, check }) => ({
    name,
    async run(): Promise<void> {
      assertValidPlans(backend.plans)
      const drivers: Driver[] = []
      const another = (plan = offeredPlans(backend.plans)[0] ?? ''): Driver => {
        const driver = drive(backend, options, plan)
        drivers.push(driver)
        return driver
      }
      try {
        const [one, other] = [another(), another()]
        await one.provision()
        await other.provision()
        await check(one, other, another)
      } finally {
        for (const driver of drivers) await driver.destroy().catch(() => {})
      }
    },
  }))
}

// The deployed Worker.
import { logsBackend } from './backends/logs/index.ts'
import { DEFAULT_PLANS } from './backends/logs/plans.ts'
import { createProvider } from './provider.ts'

export { LogStore } from './backends/logs/index.ts'

/** Covers a customer who sends every second, as fly-log-shipper does: see docs/background/performance.md. */
const LEAST_CENTS = 1500

const plans = Object.fromEntries(
  Object.entries(DEFAULT_PLANS).map(([id, plan]) => {
    const paid = { ...plan, monthlyCents: Math.max(plan.monthlyCents, LEAST_CENTS), prorateIncluded: true }
    return [id, plan.monthlyCents > 0 ? paid : plan]
  }),
)

// All of its usage comes through a metered route, which the provider refuses at a spending limit.
const backend = { ...logsBackend({ plans }), enforcesSpendingLimit: true, keepDeletedDays: 7 }

export default createProvider({ backend, name: 'Logjam' })

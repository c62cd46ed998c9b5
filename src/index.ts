// The deployed Worker.
import { logsBackend } from './backends/logs/index.ts'
import { DEFAULT_PLANS } from './backends/logs/plans.ts'
import { createProvider } from './provider.ts'

export { LogStore } from './backends/logs/index.ts'

const plans = Object.fromEntries(
  Object.entries(DEFAULT_PLANS).map(([id, plan]) => [
    id,
    { ...plan, prorateIncluded: plan.monthlyCents > 0 },
  ]),
)

export default createProvider({ backend: logsBackend({ plans }), name: 'Logjam' })

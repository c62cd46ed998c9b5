// The logs backend, with a price on every byte, a trial and a dated price.

import { logsBackend } from '../../src/backends/logs/index.ts'
import { DEFAULT_PLANS } from '../../src/backends/logs/plans.ts'
import { createProvider } from '../../src/public.ts'

export { LogStore } from '../../src/backends/logs/index.ts'

const starter = {
  ...DEFAULT_PLANS.starter,
  prorateIncluded: true,
  trialDays: 14,
  next: { from: '2099-01-15', monthlyCents: 700 },
  meters: { ingested: { label: 'Logs ingested', unit: 'bytes', included: 100, price: { cents: 1, per: 1 } } },
}
const backend = {
  ...logsBackend({ plans: { starter, pro: DEFAULT_PLANS.pro } }),
  enforcesSpendingLimit: true,
}

export default createProvider({ backend, name: 'Logjam' })

// A provider whose log stores fill up at 400 KiB, and which has a plan that keeps nothing.
import { logsBackend, LogStore as RealStore } from '../../../src/backends/logs/index.ts'
import { DEFAULT_PLANS } from '../../../src/backends/logs/plans.ts'
import { createProvider } from '../../../src/public.ts'

export class LogStore extends RealStore {
  constructor(state, env) {
    super(state, env)
    // Here, since a reset forgets the limit. The method needs workerd's `experimental` flag.
    state.storage.sql.setMaxPageCountForTest(100)
  }
}

const { pro } = DEFAULT_PLANS
const plans = { pro, fleeting: { ...pro, limits: { retention_days: 0 } } }

export default createProvider({ backend: logsBackend({ plans }) })

// The deployed Worker.
import { logsBackend } from './backends/logs/index.ts'
import { createProvider } from './provider.ts'

export { LogStore } from './backends/logs/index.ts'

export default createProvider({ backend: logsBackend(), name: 'Logjam' })

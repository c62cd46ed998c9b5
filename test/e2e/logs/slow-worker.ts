// A provider whose D1 answers a request as late as its `d1_delay` parameter says, in milliseconds.
import { logsBackend } from '../../../src/backends/logs/index.ts'
import { createProvider } from '../../../src/public.ts'

export { LogStore } from '../../../src/backends/logs/index.ts'

const provider = createProvider({ backend: logsBackend() })

const delayed = (db, delay) => ({
  prepare: (text) => db.prepare(text),
  batch: (statements) => scheduler.wait(delay).then(() => db.batch(statements)),
})

export default {
  ...provider,
  fetch(request, env, context) {
    const delay = Number(new URL(request.url).searchParams.get('d1_delay'))
    return provider.fetch(request, delay ? { ...env, DB: delayed(env.DB, delay) } : env, context)
  },
}

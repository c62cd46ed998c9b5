import { beforeEach, vi } from 'vitest'
import type { Env } from '../src/api.ts'
import { standIn } from './app.ts'
import { emptyData } from './data.ts'

/**
 * Routes every `fetch` in a test file to a stand-in that starts empty for each test. Returns the backend's
 * env.
 */
export function useStandIn(): Env {
  const env = { ACME_API_URL: 'https://acme.test/api', ACME_API_KEY: 'test-key' }
  beforeEach(() => {
    const app = standIn(emptyData(), { ...env, PUBLIC_URL: 'https://provider.test', BACKEND_TOKEN: 'unused' })
    vi.spyOn(globalThis, 'fetch').mockImplementation(async (url, init) => app.fetch(new Request(url, init)))
  })
  return env
}

import { beforeEach, vi } from 'vitest'
import type { Env } from '../src/api.ts'
import { standIn } from './app.ts'
import { emptyData } from './data.ts'

/** Has an empty stand-in answer every `fetch` in each of a file's tests. Returns the backend's settings. */
export function useStandIn(): Env {
  const env = { ACME_API_URL: 'https://acme.test/api', ACME_API_KEY: 'test-key' }
  beforeEach(() => {
    const app = standIn(emptyData(), { ...env, PUBLIC_URL: 'https://provider.test', BACKEND_TOKEN: 'unused' })
    vi.spyOn(globalThis, 'fetch').mockImplementation(async (url, init) => app.fetch(new Request(url, init)))
  })
  return env
}

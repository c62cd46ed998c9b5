// Runs before each file of the Workers pool. Files share a runtime, so hooks in any other module would run once.
import { afterAll, afterEach, vi } from 'vitest'
import { expectNoTableScans, wipe } from './database.ts'

await wipe()

afterEach(() => {
  vi.useRealTimers()
  vi.restoreAllMocks()
})

afterAll(expectNoTableScans)

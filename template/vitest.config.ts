import { cloudflareTest } from '@cloudflare/vitest-pool-workers'
import { defineConfig } from 'vitest/config'

process.env.WRANGLER_SEND_METRICS = 'false'
process.env.CLOUDFLARE_CF_FETCH_ENABLED = 'false'
// The pool has an older wrangler of its own, which would warn of settings in wrangler.toml that it does not know.
process.env.WRANGLER_LOG ??= 'error'

export default defineConfig({
  plugins: [cloudflareTest({ wrangler: { configPath: './wrangler.toml' } })],
  // The contract waits up to a minute for a slow system.
  test: { testTimeout: 120_000 },
})

import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import { cloudflareTest } from '@cloudflare/vitest-pool-workers'
import { defineConfig } from 'vitest/config'

process.env.WRANGLER_SEND_METRICS = 'false'
process.env.CLOUDFLARE_CF_FETCH_ENABLED = 'false'
// The pool has an older wrangler of its own, which would warn of settings in wrangler.toml that it does not know.
process.env.WRANGLER_LOG ??= 'error'

// When pg requires these, the pool gives it their ES modules: "Cannot use import statement outside a module".
const { resolve } = createRequire(createRequire(import.meta.url).resolve('pg'))
const alias = {
  'pg-protocol': resolve('pg-protocol'),
  'pg-cloudflare': join(dirname(resolve('pg-cloudflare')), 'index.js'),
}

export default defineConfig({
  plugins: [cloudflareTest({ wrangler: { configPath: join(import.meta.dirname, 'wrangler.toml') } })],
  resolve: { alias },
  test: {
    globalSetup: join(import.meta.dirname, 'stand-in/testing.ts'),
    testTimeout: 60_000,
    // The files share one server, and some tests change it for everyone.
    fileParallelism: false,
    // Ending a session that the server has just ended can give pg an undefined error, on which it trips.
    onUnhandledError: ({ message, stack = '' }) =>
      !(message.includes("reading 'code'") && stack.includes('reportStreamError')),
  },
})

import { cloudflareTest, readD1Migrations } from '@cloudflare/vitest-pool-workers'
import { defineConfig } from 'vitest/config'
import { settings } from './test/support/settings.ts'

process.env.WRANGLER_SEND_METRICS = 'false'
process.env.CLOUDFLARE_CF_FETCH_ENABLED = 'false'

const onNode = (name, include) => ({ test: { name, include, testTimeout: 120_000, hookTimeout: 120_000 } })

export default defineConfig({
  test: {
    silent: 'passed-only',
    projects: [
      {
        plugins: [
          cloudflareTest({
            wrangler: { configPath: './wrangler.toml' },
            miniflare: { bindings: { ...settings, MIGRATIONS: await readD1Migrations('migrations') } },
          }),
        ],
        test: {
          name: 'workers',
          include: ['test/**/*.test.{ts,tsx}'],
          exclude: ['test/{cli,e2e,browser,interop}/**'],
          testTimeout: 60_000,
        },
      },
      onNode('node', ['test/{cli,e2e}/**/*.test.ts']),
      onNode('browser', ['test/browser/**/*.test.ts']),
      onNode('interop', ['test/interop/**/*.test.ts']),
    ],
  },
})

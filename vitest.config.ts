import { resolve } from 'node:path'
import { cloudflareTest, readD1Migrations } from '@cloudflare/vitest-pool-workers'
import { defineConfig } from 'vitest/config'
import { settings } from './test/support/settings.ts'
import tsconfig from './tsconfig.json' with { type: 'json' }

process.env.WRANGLER_SEND_METRICS = 'false'
process.env.CLOUDFLARE_CF_FETCH_ENABLED = 'false'

const { MODEL_RUNS = '100', MODEL_SEED = '1' } = process.env

// The examples import the package by name, as a vendor would.
const alias = Object.entries(tsconfig.compilerOptions.paths).map(([name, [path]]) => ({
  find: new RegExp(`^${name}$`),
  replacement: resolve(path),
}))

const BUNDLED = [
  'zod/mini',
  '@hono/zod-validator',
  'hono',
  ...['body-limit', 'cookie', 'html', 'http-exception', 'jsx/jsx-dev-runtime', 'utils/url'].map(
    (path) => `hono/${path}`,
  ),
]

const onNode = (name, include) => ({ test: { name, include, testTimeout: 120_000, hookTimeout: 120_000 } })

export default defineConfig({
  test: {
    silent: 'passed-only',
    maxWorkers: 2,
    projects: [
      {
        plugins: [
          cloudflareTest({
            wrangler: { configPath: './wrangler.toml' },
            miniflare: {
              bindings: {
                ...settings,
                MIGRATIONS: await readD1Migrations('migrations'),
                MODEL_RUNS,
                MODEL_SEED,
              },
              kvNamespaces: ['FLAGS'],
            },
          }),
        ],
        resolve: { alias },
        test: {
          name: 'workers',
          include: ['{test,template}/**/*.test.ts'],
          exclude: ['test/{cli,e2e,browser,interop,package}/**'],
          testTimeout: 60_000,
          // Each file starts a runtime, which fetches every module by itself. Bundled, these are a few, not hundreds.
          deps: { optimizer: { ssr: { enabled: true, include: BUNDLED } } },
        },
      },
      onNode('node', ['test/cli/**/*.test.ts']),
      onNode('e2e', ['test/e2e/**/*.test.ts']),
      onNode('browser', ['test/browser/**/*.test.ts']),
      onNode('package', ['test/package/**/*.test.ts']),
      onNode('interop', ['test/interop/**/*.test.ts']),
    ],
  },
})

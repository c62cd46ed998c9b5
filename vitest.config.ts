import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { cloudflareTest, readD1Migrations } from '@cloudflare/vitest-pool-workers'
import { defineConfig } from 'vitest/config'
import postgres from './examples/postgres/vitest.config.ts'
import { settings } from './test/support/settings.ts'
import tsconfig from './tsconfig.json' with { type: 'json' }

process.env.WRANGLER_SEND_METRICS = 'false'
process.env.CLOUDFLARE_CF_FETCH_ENABLED = 'false'

const { MODEL_RUNS = '10', MODEL_SEED = '1' } = process.env

// The examples import the package by name, as a vendor would.
const alias = Object.entries(tsconfig.compilerOptions.paths).map(([name, [path]]) => ({
  find: new RegExp(`^${name}$`),
  replacement: resolve(path),
}))

const miniflare = {
  bindings: { ...settings, MIGRATIONS: await readD1Migrations('migrations'), MODEL_RUNS, MODEL_SEED },
  kvNamespaces: ['FLAGS'],
  outboundService: () => new Response('Tests reach no network.', { status: 502 }),
}

// The pool's own, older wrangler does not know this setting. It would warn, and ask the registry for an update.
const configPath = '.wrangler/test.toml'
mkdirSync('.wrangler', { recursive: true })
writeFileSync(
  configPath,
  readFileSync('wrangler.toml', 'utf8').replace('redact_query_string = true', '').replace('src/', '../src/'),
)

// As one bundle, the package loads in a second. A file at a time, it takes longer than a template's tests.
const bundledPackage = {
  enabled: true,
  force: true,
  include: Object.keys(tsconfig.compilerOptions.paths),
  rolldownOptions: { moduleTypes: { '.sql': 'text' }, external: [/^(cloudflare|node):/, 'vitest'] },
}

const inWorkers = (test) => ({
  plugins: [cloudflareTest({ wrangler: { configPath }, miniflare })],
  resolve: { alias },
  test: { testTimeout: 60_000, ...test },
})

const onNode = (name, include, options) => ({
  test: { name, include, testTimeout: 120_000, hookTimeout: 120_000, ...options },
})

export default defineConfig({
  // These two count only in the top-level config, not in a project's.
  resolve: postgres.resolve,
  test: {
    onUnhandledError: postgres.test.onUnhandledError,
    silent: 'passed-only',
    maxWorkers: 2,
    // V8's own coverage is not available in the Workers runtime.
    coverage: {
      provider: 'istanbul',
      include: ['src/**/*.{ts,tsx}'],
      reporter: ['text', 'html', 'json'],
      skipFull: true,
    },
    projects: [
      inWorkers({
        name: 'workers',
        include: ['test/**/*.test.ts'],
        exclude: [
          'test/{cli,docs,e2e,browser,interop,package,postgres}/**',
          'test/model/combined/**',
          'test/worker.test.ts',
        ],
        // Starting a runtime and loading the source into it takes longer than most files' tests.
        isolate: false,
        setupFiles: 'test/support/setup.ts',
      }),
      // Its real queues go on delivering after a test, so it has a runtime to itself.
      inWorkers({ name: 'queues', include: ['test/worker.test.ts'] }),
      // A runtime for each file and no set-up, as in a vendor's project.
      inWorkers({
        name: 'templates',
        include: ['{template,examples/saas,examples/valkey}/test/*.test.ts'],
        deps: { optimizer: { ssr: bundledPackage } },
      }),
      // With the set-up that a vendor gets, which starts a PostgreSQL.
      {
        extends: 'examples/postgres/vitest.config.ts',
        resolve: { alias },
        test: { name: 'postgres', include: ['examples/postgres/**/*.test.ts'] },
      },
      onNode('postgres-operations', ['test/postgres/**/*.test.ts']),
      onNode('node', ['test/{cli,docs}/**/*.test.ts']),
      // The source uses Uint8Array's methods for hex and base64, which Node 24 has only with this flag.
      onNode('combined', ['test/model/combined/*.test.ts'], {
        execArgv: Uint8Array.fromHex ? [] : ['--js-base-64'],
      }),
      onNode('e2e', ['test/e2e/**/*.test.ts']),
      onNode('browser', ['test/browser/**/*.test.ts']),
      onNode('package', ['test/package/**/*.test.ts']),
      onNode('interop', ['test/interop/**/*.test.ts']),
    ],
  },
})

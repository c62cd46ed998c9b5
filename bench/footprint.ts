// The bundle's size, and how long a new isolate takes to load it.
import { mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { createTestHarness } from 'wrangler'
import { runWrangler } from '../cli/dev/wrangler.ts'
import { compare, heading, hit } from './tools.ts'

const COMPATIBILITY_DATE = '2026-08-15'
const ROUNDS = 61

/** Loads the posted code into a new isolate, and has that answer one request. */
const LOADER = `export default {
  async fetch(request, { LOADER }) {
    const modules = { 'worker.js': await request.text() }
    const worker = LOADER.get(crypto.randomUUID(), () => ({ compatibilityDate: '${COMPATIBILITY_DATE}', mainModule: 'worker.js', modules, globalOutbound: null }))
    return new Response(await (await worker.getEntrypoint().fetch('https://worker.test/healthz')).text())
  },
}`

async function build(root, config) {
  const folder = mkdtempSync(join(root, 'bundle-'))
  await runWrangler(config, ['deploy', '--dry-run', '--outdir', folder])
  return readFileSync(
    join(
      folder,
      readdirSync(folder).find((name) => name.endsWith('.js')),
    ),
  )
}

/** The bare Worker, with the product's code in a function that nothing calls. No start-up of that code can be faster. */
const unused = (product, bare) =>
  `${bare}\nfunction unused() {${String(product).replaceAll(/\b(import|export)\{[^}]*\}(from"[^"]+")?;/g, '')}\n}`

export async function bundle() {
  const root = mkdtempSync(join(tmpdir(), 'flyext-bench-'))
  writeFileSync(join(root, 'loader.js'), LOADER)
  const config = {
    name: 'loader',
    main: join(root, 'loader.js'),
    compatibility_date: COMPATIBILITY_DATE,
    worker_loaders: [{ binding: 'LOADER' }],
  }
  const harness = createTestHarness({ root, workers: [{ config }] })
  try {
    const product = await build(root, 'wrangler.toml')
    writeFileSync(
      join(root, 'bare.toml'),
      `name = "bare"\nmain = "${resolve('bench/bare-hono.ts')}"\ncompatibility_date = "${COMPATIBILITY_DATE}"\nminify = true`,
    )
    symlinkSync(resolve('node_modules'), join(root, 'node_modules'))
    const bare = await build(root, join(root, 'bare.toml'))
    const { href: url } = (await harness.listen()).url
    const startUp = (code, expected) => async () => {
      const start = performance.now()
      // A comment of its own keeps the runtime from reusing what it has compiled.
      const { text } = await hit({ url, method: 'POST', body: `${code}\n// ${crypto.randomUUID()}` })
      if (!text.includes(expected)) throw new Error(`the Worker answered ${text}`)
      return performance.now() - start
    }
    heading('Start-up: median (range)', 'Product', 'Bare Hono', 'Ratio', 'Target')
    const [size, bareSize] = [product, bare].map(({ length }) => Math.round(length / 1024))
    console.log(`| The minified bundle, KiB | ${size} | ${bareSize} | | |`)
    const againstBare = (name, target, measure) =>
      compare(name, 'ms', target, measure, startUp(bare, 'ok'), ROUNDS)
    await againstBare(
      'From a new isolate to its first reply',
      { atMost: 2.5 },
      startUp(product, 'not set up'),
    )
    await againstBare(
      'The same for code that is only parsed',
      undefined,
      startUp(unused(product, bare), 'ok'),
    )
  } finally {
    await harness.close()
    rmSync(root, { recursive: true })
  }
}

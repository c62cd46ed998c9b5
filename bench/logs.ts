// What the log store costs: its rows, ingestion against a bare Durable Object, and the memory of a large upload.

import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { createTestHarness } from 'wrangler'
import { growthDuring } from './memory.ts'
import { withRig } from './rig.ts'
import { compare, heading, hit, rateOf, times } from './tools.ts'

const LIMIT = 16 * 2 ** 20

export const logLines = (count) =>
  JSON.stringify(
    times(count, (index) => ({
      message: `GET /products/${index} 200 in ${index % 97} ms`,
      timestamp: new Date(Date.now() + index).toISOString(),
      log: { level: 'info' },
      fly: { app: { name: 'storefront', instance: '5683977ad31768' }, region: 'mad' },
    })),
  )

async function ingestion(rig) {
  heading('Ingestion: median (range)', 'Product', 'Baseline', 'Ratio', 'Target')
  const store = await rig.createStore()
  for (const [lines, requests, atLeast] of [
    [100, 200, 0.85],
    [1000, 60, 0.75],
  ]) {
    const body = Buffer.from(logLines(lines))
    const ingestRate = (url) => async () =>
      (body.length / 2 ** 20) *
      (await rateOf(
        times(requests, () => ({ ...store, url, body })),
        4,
      ))
    const name = `Ingesting ${lines} lines a request against a bare Durable Object`
    await compare(name, 'MiB/s', { atLeast }, ingestRate(store.url), ingestRate(`${rig.origin}/floor/logs`))
  }
}

const fill = (text) => text.repeat(Math.floor(LIMIT / Buffer.byteLength(text)))
const BODIES = {
  "fly-log-shipper's JSON array": () => logLines(Math.floor(LIMIT / 192)),
  'short lines, with emoji': () => fill('🙂 a short line, of 34 bytes...\n'),
}

/** Measures one upload's growth in peak memory, in a fresh runtime. */
const peakGrowth = (body, path) =>
  withRig(async (rig) => {
    const store = { ...(await rig.createStore()), ...(path && { url: rig.origin + path }) }
    await hit({ ...store, body: logLines(100) })
    return growthDuring(() => hit({ ...store, body }))
  })

async function memory() {
  if (process.platform !== 'linux') return console.log('\nMemory is measured on Linux only.')
  heading(
    "Growth of the runtime's peak memory in one request, MiB",
    'Product',
    'Bare Durable Object',
    'Target',
  )
  for (const [name, makeBody] of Object.entries(BODIES)) {
    const body = Buffer.from(makeBody())
    const [product, bare] = [await peakGrowth(body), await peakGrowth(body, '/floor/logs')]
    const size = (body.length / 2 ** 20).toFixed(1)
    console.log(
      `| ${size} MiB of ${name} | ${product} | ${bare} | at most 100: ${product <= 100 ? 'met' : 'MISSED'} |`,
    )
  }
}

async function rows() {
  const config = {
    name: 'rows',
    main: resolve('bench/log-rows.ts'),
    compatibility_date: '2026-08-15',
    durable_objects: { bindings: [{ name: 'STORES', class_name: 'CountedStore' }] },
    exports: { CountedStore: { type: 'durable-object', storage: 'sqlite' } },
  }
  const root = mkdtempSync(join(tmpdir(), 'flyext-bench-'))
  const harness = createTestHarness({ root, workers: [{ config }] })
  try {
    const { text } = await hit({ url: (await harness.listen()).url.href, method: 'POST', body: logLines(1) })
    heading('Log store', 'Measured')
    for (const [name, count] of Object.entries(JSON.parse(text))) console.log(`| ${name} | ${count} |`)
  } finally {
    await harness.close()
    rmSync(root, { recursive: true })
  }
}

export async function logs() {
  await rows()
  await withRig(ingestion)
  await memory()
}

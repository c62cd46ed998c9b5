import { execFileSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { runWrangler } from '../cli/dev/wrangler.ts'
import { withRig } from './rig.ts'
import { logLines } from './speed.ts'
import { heading, hit } from './tools.ts'

const LIMIT = 16 * 2 ** 20

const fill = (text) => text.repeat(Math.floor(LIMIT / Buffer.byteLength(text)))
const BODIES = {
  "fly-log-shipper's JSON array": () => logLines(Math.floor(LIMIT / 192)),
  'short lines, with emoji': () => fill('🙂 a short line, of 34 bytes...\n'),
}

/** In MiB, in a fresh runtime. Local workerd has no memory limit, so this reads the whole process from Linux. */
async function peakGrowth(body, path) {
  let growth = 0
  await withRig(async (rig) => {
    const store = { ...(await rig.createStore()), ...(path && { url: rig.origin + path }) }
    await hit({ ...store, body: logLines(100) })
    const ids = execFileSync('pgrep', ['-P', String(process.pid), 'workerd'], { encoding: 'utf8' })
      .trim()
      .split('\n')
    const peakOf = (id) => Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${id}/status`, 'utf8'))[1]) / 1024
    for (const id of ids) writeFileSync(`/proc/${id}/clear_refs`, '5')
    const before = ids.map(peakOf)
    await hit({ ...store, body })
    growth = Math.round(Math.max(...ids.map((id, index) => peakOf(id) - before[index])))
  })
  return growth
}

export async function memory() {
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
      `| ${size} MiB of ${name} | ${product} | ${bare} | under 128 MB: ${product < 122 ? 'met' : 'MISSED'} |`,
    )
  }
}

export async function bundle() {
  const size = Number(
    /Total Upload: ([\d.]+)/.exec(await runWrangler('wrangler.toml', ['deploy', '--dry-run']))[1],
  )
  console.log(`\nThe minified bundle is ${size} KiB. Target of 250 KiB ${size <= 250 ? 'met' : 'MISSED'}.`)
}

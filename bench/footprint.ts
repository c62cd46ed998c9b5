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

/** Local workerd has no memory limit, so this reads the whole process's peak from Linux. */
export async function memory() {
  if (process.platform !== 'linux') return console.log('\nMemory is measured on Linux only.')
  heading('One request', 'MiB sent', "Growth of the runtime's peak memory, MiB", 'Target')
  for (const [name, makeBody] of Object.entries(BODIES)) {
    await withRig(async (rig) => {
      const store = await rig.createStore()
      await hit({ ...store, body: logLines(100) })
      const ids = execFileSync('pgrep', ['-P', String(process.pid), 'workerd'], { encoding: 'utf8' })
        .trim()
        .split('\n')
      const peak = () =>
        ids.reduce(
          (sum, id) => sum + Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${id}/status`, 'utf8'))[1]),
          0,
        )
      for (const id of ids) writeFileSync(`/proc/${id}/clear_refs`, '5')
      const before = peak()
      const body = Buffer.from(makeBody())
      await hit({ ...store, body })
      const growth = Math.round((peak() - before) / 1024)
      console.log(
        `| ${name} | ${(body.length / 2 ** 20).toFixed(1)} | ${growth} | under 128 MB: ${growth < 122 ? 'met' : 'MISSED'} |`,
      )
    })
  }
}

export async function bundle() {
  const size = Number(
    /Total Upload: ([\d.]+)/.exec(await runWrangler('wrangler.toml', ['deploy', '--dry-run']))[1],
  )
  console.log(`\nThe minified bundle is ${size} KiB. Target of 250 KiB ${size <= 250 ? 'met' : 'MISSED'}.`)
}

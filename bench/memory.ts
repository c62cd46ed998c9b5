import { execFileSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'

/** How far the runtime's peak memory grows during `work`, in MiB. Local workerd has no limit, so this asks Linux. */
export async function growthDuring(work) {
  const ids = execFileSync('pgrep', ['-P', String(process.pid), 'workerd'], { encoding: 'utf8' })
    .trim()
    .split('\n')
  const peakOf = (id) => Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${id}/status`, 'utf8'))[1]) / 1024
  for (const id of ids) writeFileSync(`/proc/${id}/clear_refs`, '5')
  const before = ids.map(peakOf)
  await work()
  return Math.round(Math.max(...ids.map((id, index) => peakOf(id) - before[index])))
}

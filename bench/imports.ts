// `flyext admin import` of a large file, beside one a tenth of its size.
import { execFile } from 'node:child_process'
import { createWriteStream, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import { promisify } from 'node:util'
import { growthDuring } from './memory.ts'
import { heading } from './tools.ts'

/** The command fails if it needs more than this. */
const HEAP_MIB = 96

export async function imports(rig) {
  const directory = mkdtempSync(join(tmpdir(), 'flyext-bench-'))
  const env = { ...process.env, ...rig.context.vars, PUBLIC_URL: `${rig.origin}/flyio` }
  heading('Import', 'File, MiB', 'Seconds', 'Rows/s', "Command's heap", "Worker's growth, MiB")
  try {
    for (const count of [10_000, 100_000]) {
      const file = createWriteStream(join(directory, 'resources.csv'))
      await pipeline(function* () {
        yield 'id,name,organization_id,user_id,plan,config.KEY\n'
        for (let index = 0; index < count; index++) {
          yield `r-${count}-${index},logs-${index},org-${index},user-${index},pro,${crypto.randomUUID().repeat(28)}\n`
        }
      }, file)
      const start = performance.now()
      const growth = await growthDuring(async () => {
        const args = [
          `--max-old-space-size=${HEAP_MIB}`,
          'cli/main.ts',
          'admin',
          'import',
          file.path,
          '--json',
        ]
        const { imported } = JSON.parse(
          (await promisify(execFile)(process.execPath, args, { env, timeout: 1_200_000 })).stdout,
        )
        if (imported !== count) throw new Error(`${imported} of ${count} were imported`)
      })
      const seconds = (performance.now() - start) / 1000
      const figures = [file.bytesWritten / 2 ** 20, seconds, count / seconds].map(Math.round)
      console.log(`| ${count} rows | ${figures.join(' | ')} | within ${HEAP_MIB} MiB | ${growth} |`)
    }
  } finally {
    rmSync(directory, { recursive: true })
  }
}

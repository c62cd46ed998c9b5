// Runs the checks against Fly's public files, which are not part of this repository.
import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { join, resolve } from 'node:path'

const [directory = '', ...filters] = process.argv.slice(2)
const needed = ['extensions-api.openapi.yml', 'macaroon-vectors/vectors.json']
if (!directory || !needed.every((file) => existsSync(join(directory, file)))) {
  console.error(`Usage: npm run test:interop -- DIR\nDIR must hold ${needed.join(' and ')}.`)
  process.exit(2)
}
const { status } = spawnSync('vitest', ['run', '--project', 'interop', ...filters], {
  stdio: 'inherit',
  env: { ...process.env, INTEROP_DATA: resolve(directory) },
})
process.exit(status ?? 1)

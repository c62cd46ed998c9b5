import { readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { afterAll } from 'vitest'
import { startThrowawayStack } from '../../cli/dev/stack.ts'
import { scratchDirectory } from '../support/process.ts'

/** Runs another Worker with this repository's bindings, until the test file ends. */
export async function startStackOf(main, options = {}) {
  const project = scratchDirectory()
  for (const name of ['node_modules', 'migrations', 'tsconfig.json'])
    symlinkSync(resolve(name), join(project, name))
  const config = join(project, 'wrangler.toml')
  writeFileSync(config, readFileSync('wrangler.toml', 'utf8').replace('src/index.ts', resolve(main)))
  const stack = await startThrowawayStack({ config, ...options })
  afterAll(stack.stop)
  return stack
}

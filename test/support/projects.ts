import { cpSync, symlinkSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { scratchDirectory } from './process.ts'

/** A copy of an example as a vendor has it once they use their own server. Returns its wrangler file. */
export function exampleWithoutStandIn(name) {
  const project = scratchDirectory()
  for (const entry of ['node_modules', 'migrations', 'src', 'tsconfig.json'])
    symlinkSync(resolve(entry), join(project, entry))
  const example = join('examples', name)
  for (const entry of ['src', 'wrangler.toml'])
    cpSync(join(example, entry), join(project, example, entry), { recursive: true })
  return join(project, example, 'wrangler.toml')
}

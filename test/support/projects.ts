import { cpSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { flyext, scratchDirectory } from './process.ts'

/** What `flyext init` writes, with links to this checkout's packages and to its build in place of an install. */
export async function newProject(template) {
  const project = join(scratchDirectory(), 'my-provider')
  await flyext(['init', project, '--template', template])
  const packages = join(project, 'node_modules')
  mkdirSync(packages)
  for (const name of readdirSync('node_modules'))
    symlinkSync(resolve('node_modules', name), join(packages, name))
  symlinkSync(resolve('.'), join(packages, 'fly-extension-provider'))
  return project
}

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

import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { basename, dirname, join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import type { Template } from './templates.ts'

const DEPENDENCIES = ['hono', 'zod']

const DEV_DEPENDENCIES = [
  '@cloudflare/vitest-pool-workers',
  '@cloudflare/workers-types',
  'node',
  'typescript',
  'vitest',
  'wrangler',
]

const SHARED_FILES = ['README.md', 'tsconfig.json', 'vitest.config.ts']

/** The files and folders that are copied from the chosen template. They may replace a shared file. */
const OWN_ENTRIES = ['src', 'test', 'stand-in', 'wrangler.toml', 'vitest.config.ts']

const readJson = <T>(file: string): T => JSON.parse(readFileSync(file, 'utf8'))

/** The package's root is one folder above cli/ in the source, and two above it in the build. */
function packageRoot(): string {
  const parent = dirname(dirname(fileURLToPath(import.meta.url)))
  return existsSync(join(parent, 'package.json')) ? parent : dirname(parent)
}

/** Where npm got this package (a tarball, a git URL or a registry), so a new project can depend on the same. */
function installedFrom(root: string, name: string, version: string): string {
  const lockFile = join(dirname(root), '.package-lock.json')
  const lock = existsSync(lockFile)
    ? readJson<{ packages: Record<string, { resolved?: string }> }>(lockFile)
    : undefined
  const entry = lock?.packages[`node_modules/${name}`]
  if (!entry) return `file:${root}`
  if (!entry.resolved) return `^${version}`
  const path = /^file:(.*)/.exec(entry.resolved)?.[1]
  return path ? `file:${resolve(root, '..', '..', path)}` : entry.resolved
}

/** A tarball is copied into the project, since its path would mean nothing to a colleague or in CI. */
function portable(source: string, directory: string): string {
  const tarball = /^file:(.*\.(?:tgz|tar\.gz))$/.exec(source)?.[1]
  if (!tarball) return source
  if (!existsSync(tarball))
    throw new Error(
      `flyext was installed from ${tarball}, which is gone. Put it back, since the project needs a copy.`,
    )
  const copy = `vendor/${basename(tarball)}`
  cpSync(tarball, join(directory, copy))
  return `file:${copy}`
}

function manifestOf(root: string, directory: string, name: string, template: Template): object {
  type Versions = Record<string, string>
  const own = readJson<{
    name: string
    version: string
    dependencies: Versions
    devDependencies: Versions
    allowScripts: object
  }>(join(root, 'package.json'))
  const versions = { ...own.devDependencies, ...own.dependencies }
  const withVersions = (names: string[]): object =>
    Object.fromEntries(names.sort().map((dependency) => [dependency, versions[dependency]]))
  const { secrets, dependencies = [], devDependencies = [] } = template
  return {
    name,
    private: true,
    type: 'module',
    scripts: {
      start: 'flyext dev',
      demo: 'flyext demo',
      test: 'vitest run',
      check: 'tsc',
      deploy: secrets ? `flyext deploy --secret ${secrets.join(' ')}` : 'flyext deploy',
      flyext: 'flyext',
    },
    dependencies: {
      [own.name]: portable(installedFrom(root, own.name, own.version), directory),
      ...withVersions([...DEPENDENCIES, ...dependencies]),
    },
    devDependencies: withVersions([...DEV_DEPENDENCIES, ...devDependencies]),
    allowScripts: own.allowScripts,
  }
}

function edit(file: string, change: (text: string) => string): void {
  writeFileSync(file, change(readFileSync(file, 'utf8')))
}

/** Copies only known entries, because an example that has been run also holds data and secrets. */
function copyFiles(root: string, { folder, isFlat }: Template, directory: string): void {
  const source = join(root, folder)
  for (const file of SHARED_FILES) cpSync(join(root, 'template', file), join(directory, file))
  for (const entry of readdirSync(source)) {
    if (OWN_ENTRIES.includes(entry)) cpSync(join(source, entry), join(directory, entry), { recursive: true })
    else if (isFlat && entry.endsWith('.ts')) cpSync(join(source, entry), join(directory, 'src', entry))
  }
  if (!isFlat) return
  for (const test of readdirSync(join(directory, 'test'))) {
    edit(join(directory, 'test', test), (text) => text.replaceAll("from '../", "from '../src/"))
  }
}

/** Adapts an example's wrangler file to a new project: its "-provider" names, its entry and its migrations. */
const wranglerFileFor = (name: string, text: string): string =>
  text
    .replace(/"\w+-provider/g, `"${name}`)
    .replace(/^main = .*/m, 'main = "src/index.ts"')
    .replace('"../../migrations"', '"node_modules/fly-extension-provider/migrations"')

export function init(directory: string, template: Template): void {
  if (existsSync(directory) && readdirSync(directory).some((entry) => entry !== '.git')) {
    throw new Error(`${directory} is not empty. Choose a new folder.`)
  }
  const root = packageRoot()
  // Cloudflare's names are lower-case and at most 63 characters, and the queues' names add suffixes to this
  // name.
  const name =
    basename(resolve(directory))
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, '-')
      .slice(0, 48)
      .replace(/^-|-$/g, '') || 'my-provider'

  const manifest = manifestOf(root, directory, name, template)
  mkdirSync(directory, { recursive: true })
  copyFiles(root, template, directory)
  edit(join(directory, 'wrangler.toml'), (text) => wranglerFileFor(name, text))
  edit(join(directory, 'src/index.ts'), (text) => text.replaceAll('my-provider', name))
  edit(join(directory, 'README.md'), (text) =>
    text
      .replace('my-provider', name)
      .replace('src/backend.ts', template.edit)
      .replace('start/first-provider.md', template.manual),
  )
  writeFileSync(join(directory, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`)
  // npm leaves a .gitignore out of a package, so the template cannot carry one.
  writeFileSync(join(directory, '.gitignore'), 'node_modules/\n.wrangler/\n.dev.vars\n.secrets.*.json\n')
  console.log(
    `Wrote ${directory}. In that folder, run:\n\n  npm install && npm start\n\nThen edit ${template.edit}.`,
  )
}

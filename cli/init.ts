import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { basename, dirname, join, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'

const DEV_DEPENDENCIES = [
  '@cloudflare/vitest-pool-workers',
  '@cloudflare/workers-types',
  'node',
  'typescript',
  'vitest',
  'wrangler',
]

const readJson = <T>(file: string): T => JSON.parse(readFileSync(file, 'utf8'))

/** One folder up from the source, and two from the build. */
function packageRoot(): string {
  const parent = dirname(dirname(fileURLToPath(import.meta.url)))
  return existsSync(join(parent, 'package.json')) ? parent : dirname(parent)
}

/** npm records where it got each package, be it a tarball, a git URL or a registry. */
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

export function init(directory: string): void {
  if (existsSync(directory) && readdirSync(directory).some((entry) => entry !== '.git')) {
    throw new Error(`${directory} is not empty. Choose a new folder.`)
  }
  const root = packageRoot()
  type Versions = Record<string, string>
  const own = readJson<{
    name: string
    version: string
    dependencies: Versions
    devDependencies: Versions
    allowScripts: object
  }>(join(root, 'package.json'))
  // Cloudflare's names are lower-case and at most 63 long, and the queues add to this one.
  const name =
    basename(resolve(directory))
      .toLowerCase()
      .replace(/[^a-z0-9]+/g, '-')
      .slice(0, 48)
      .replace(/^-|-$/g, '') || 'my-provider'
  const manifest = {
    name,
    private: true,
    type: 'module',
    scripts: {
      start: 'flyext dev',
      demo: 'flyext demo',
      test: 'vitest run',
      check: 'tsc',
      deploy: 'flyext deploy',
      flyext: 'flyext',
    },
    dependencies: {
      [own.name]: installedFrom(root, own.name, own.version),
      hono: own.dependencies.hono,
      zod: own.dependencies.zod,
    },
    devDependencies: Object.fromEntries(
      DEV_DEPENDENCIES.map((dependency) => [dependency, own.devDependencies[dependency]]),
    ),
    allowScripts: own.allowScripts,
  }

  mkdirSync(directory, { recursive: true })
  cpSync(join(root, 'template'), directory, { recursive: true })
  for (const file of ['wrangler.toml', 'src/index.ts', 'README.md'].map((file) => join(directory, file))) {
    writeFileSync(file, readFileSync(file, 'utf8').replaceAll('my-provider', name))
  }
  writeFileSync(join(directory, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`)
  // npm leaves a .gitignore out of a package, so the template cannot carry one.
  writeFileSync(join(directory, '.gitignore'), 'node_modules/\n.wrangler/\n.dev.vars\n.secrets.*.json\n')
  console.log(
    `Wrote ${directory}. In that folder, run:\n\n  npm install && npm start\n\nThen edit src/backend.ts.`,
  )
}

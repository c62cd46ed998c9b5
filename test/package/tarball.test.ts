// What a vendor does: install the package outside this checkout, write a project, and run it.
// This installs from the npm registry, at the versions in package-lock.json.
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { delimiter, dirname, join } from 'node:path'
import { expect, it } from 'vitest'
import { freePorts } from '../../cli/dev/ports.ts'
import { launch, scratchDirectory } from '../support/process.ts'
import firstRelease from './first-release.json' with { type: 'json' }

const home = scratchDirectory()
const checkout = join(home, 'checkout')
const project = join(home, 'my-provider')
const FLYEXT = join(home, 'tools/node_modules/.bin/flyext')
// The machine's own Node, not this checkout's.
const PATH = process.env.PATH.split(delimiter)
  .filter((entry) => !entry.includes('node_modules'))
  .join(delimiter)
const inherited = Object.keys(process.env).filter((name) =>
  /^(npm_(?!config_(registry|cache|userconfig))|VITEST|NODE$)/.test(name),
)
const env = { PATH, ...Object.fromEntries(inherited.map((name) => [name, undefined])) }

async function run(cwd, program, ...args) {
  const { status, stdout, stderr } = await launch(program, args, { cwd, env }).done
  expect(status, `${program} ${args.join(' ')}\n${stdout}${stderr}`).toBe(0)
  return stdout
}
const slow = { timeout: 600_000 }

const packagesOf = (lockFile) => JSON.parse(readFileSync(lockFile, 'utf8')).packages
const versionsOf = (packages) =>
  Object.entries(packages).map(([path, { version }]) => `${path.split('node_modules/').at(-1)}@${version}`)

// Given this as its lock file, a project keeps the versions that it needs, and npm drops the rest.
const locked = { ...packagesOf('package-lock.json'), '': {} }
const LOCK_FILE = join(home, 'locked.json')
writeFileSync(LOCK_FILE, JSON.stringify({ lockfileVersion: 3, packages: locked }))

const pinVersions = (directory) => cpSync(LOCK_FILE, join(directory, 'package-lock.json'))

function expectLockedVersions(directory) {
  const found = versionsOf(packagesOf(join(directory, 'node_modules/.package-lock.json')))
  const allowed = new Set(versionsOf(locked))
  expect(
    found.filter((version) => !allowed.has(version)),
    `what ${directory} has that package-lock.json has not`,
  ).toEqual([expect.stringMatching(/^fly-extension-provider@/)])
}

it(
  "the README's block, as typed in a fresh checkout, ends in a provider that passes the check",
  slow,
  async () => {
    const files = (await run('.', 'git', 'ls-files', '--cached', '--others', '--exclude-standard')).split(
      '\n',
    )
    for (const file of files.filter((file) => existsSync(file))) cpSync(file, join(checkout, file))
    const [, block] = /## A provider of your own.*?```sh\n(.*?)```/s.exec(readFileSync('README.md', 'utf8'))

    pinVersions(join(home, 'tools'))
    // `flyext init` wants an empty folder, so the project gets its lock file only as `npm install` starts.
    const pinning = 'npm() { [ "$*" != install ] || cp "$LOCK_FILE" package-lock.json; command npm "$@"; }'
    const dev = launch('bash', ['-e', '-c', `${pinning}\n${block}`], {
      cwd: checkout,
      env: { ...env, LOCK_FILE },
      detached: true,
    })
    const outcome = () => (dev.child.exitCode === null ? dev.stdout : `Ctrl-C ${dev.stderr}`)
    await expect.poll(outcome, { timeout: 500_000 }).toContain('Ctrl-C')
    expect(outcome()).toContain('my-first is ready')
    for (const directory of [join(home, 'tools'), project]) expectLockedVersions(directory)

    // From outside the project, so on the machine's own Node.
    const flyext = (...args) => run(home, FLYEXT, ...args, '--settings', join(project, '.dev.vars'))
    expect(await flyext('check', 'http://127.0.0.1:8787/flyio', '--strict')).toContain(
      '0 do not, and 0 were skipped',
    )
    expect(await flyext('billing')).toContain('Basic plan')

    process.kill(-dev.child.pid, 'SIGINT')
    await dev.done
    expect(await freePorts(8787, 8788)).toEqual([8787, 8788])
  },
)

it('flyext init names the project after its folder, and carries its own copy of the tarball', async () => {
  const other = join(home, 'My Flags')
  await run(home, FLYEXT, 'init', other)
  const { name, dependencies } = JSON.parse(readFileSync(join(other, 'package.json'), 'utf8'))
  expect([name, dependencies['fly-extension-provider']]).toEqual([
    'my-flags',
    expect.stringMatching(/^file:vendor\/fly-extension-provider-[\d.]+tgz$/),
  ])
  expect(existsSync(join(other, dependencies['fly-extension-provider'].slice('file:'.length)))).toBe(true)
  expect((await launch(FLYEXT, ['init', other], { env }).done).stderr).toContain('is not empty')
})

it('the shipped backends compile when a vendor copies them', slow, async () => {
  for (const folder of ['lib', 'backends'])
    cpSync(join('src', folder), join(project, 'src', folder), { recursive: true })
  const backends = join(project, 'src/backends')
  for (const file of readdirSync(backends, { recursive: true }).filter((file) => /\.tsx?$/.test(file))) {
    const source = readFileSync(join(backends, file), 'utf8')
      .replaceAll(/(\.\.\/)+public\.ts/g, 'fly-extension-provider')
      .replaceAll(/(\.\.\/)+macaroon\/index\.ts/g, 'fly-extension-provider/macaroon')
    writeFileSync(join(backends, file), source)
  }
  await run(project, 'npm', 'run', 'check')
})

it('exports what is promised, with types, and no more', slow, async () => {
  const promised = {
    '': 'OperatorFault Refusal RetryLater createProvider describeRoute planAt validate',
    '/logs': 'LogStore logsBackend',
    '/machines': 'machinesBackend',
    '/macaroon':
      'FLY_LOCATION MacaroonError attenuate caveat discharge findRefusal formatTokens mint parseCaveats parseTokens requireDischarge stringifyCaveats verify',
    '/testing': 'backendContract createTestProvider simulateMachines',
  }
  const entries = Object.entries(promised).map(([path, names], index) => [
    `fly-extension-provider${path}`,
    names,
    `entry${index}`,
  ])
  const imports = entries.map(([path, , alias]) => `import * as ${alias} from '${path}'\n`).join('')
  const checks = entries.map(
    ([, names, alias]) =>
      `it('${alias}', () => expect(Object.keys(${alias}).sort().join(' ')).toBe('${names}'))\n`,
  )
  writeFileSync(
    join(project, 'test/exports.test.ts'),
    `import { expect, it } from 'vitest'\n${imports}${checks.join('')}`,
  )
  writeFileSync(
    join(project, 'src/typed.ts'),
    `${imports}// @ts-expect-error: the types are real\nentry0.createProvider({ backend: entry1.logsBackend(), name: 1 })\n`,
  )
  expect(await run(project, 'npm', 'test', '--', '--no-color')).toMatch(/Test Files +3 passed/)
  await run(project, 'npm', 'run', 'check')
})

it('its files name no path of this machine, and its tests warn of no setting', slow, async () => {
  for (const file of ['package.json', 'package-lock.json'])
    expect(readFileSync(join(project, file), 'utf8')).not.toMatch(/file:(\/|\.\.)/)
  const { stdout, stderr } = await launch('npm', ['test'], { cwd: project, env }).done
  expect(stdout + stderr).not.toMatch(/unexpected field/i)
})

it('its demo holds, and its deploy builds', slow, async () => {
  expect(await run(project, 'npm', 'run', 'demo')).toContain('Basic plan')
  expect(await run(project, 'npm', 'run', 'deploy', '--', '--dry-run')).toContain(
    'queues create my-provider-dead-letters',
  )
})

let installed = project

/** Takes over the last project's packages, so that npm has only to add and remove the difference. */
async function install(directory) {
  renameSync(join(installed, 'node_modules'), join(directory, 'node_modules'))
  installed = directory
  pinVersions(directory)
  await run(directory, 'npm', 'install', '--prefer-offline', '--no-audit')
  expectLockedVersions(directory)
}

it.each([
  ['saas', 'Its key no longer works', /Ask for .*ACME_API_URL, ACME_API_KEY\n.*Generate .*BACKEND_TOKEN/],
  ['machines', 'Its app, Machine and volume are gone', /Ask for .*FLY_API_TOKEN, FLY_ORG\n/],
  ['postgres', 'Its database and roles are gone', /Ask for .*POSTGRES_URL, POSTGRES_PASSWORD\n/],
])(
  'a project from the %s template starts, and passes its own scripts',
  slow,
  async (template, claim, secrets) => {
    const directory = join(home, `my-${template}`)
    await run(home, FLYEXT, 'init', directory, '--template', template)
    await install(directory)

    const dev = launch('npm', ['start'], { cwd: directory, env, detached: true })
    await expect.poll(() => dev.stdout + dev.stderr, { timeout: 90_000 }).toContain('my-first is ready')
    process.kill(-dev.child.pid, 'SIGINT')
    await dev.done

    expect(await run(directory, 'npm', 'test', '--', '--no-color')).toMatch(/Test Files +\d passed/)
    await run(directory, 'npm', 'run', 'check')
    const demo = await run(directory, 'npm', 'run', 'demo')
    expect(demo).toContain(`✓ ${claim}`)
    expect(demo).toMatch(/^Total +\$[1-9]/m)
    const steps = await run(directory, 'npm', 'run', 'deploy', '--', '--dry-run')
    expect(steps).toMatch(secrets)
    expect(steps).toContain(`queues create my-${template}-dead-letters`)
  },
)

// first-release.json is every file that the first release's `flyext init` wrote. Never edit it.
it("the first release's project passes unchanged against this package", slow, async () => {
  const directory = join(home, 'first-release')
  const { dependencies } = JSON.parse(readFileSync(join(project, 'package.json'), 'utf8'))
  for (const [file, text] of Object.entries(firstRelease)) {
    mkdirSync(dirname(join(directory, file)), { recursive: true })
    writeFileSync(join(directory, file), text.replace('THE_PACKAGE', dependencies['fly-extension-provider']))
  }
  cpSync(join(project, 'vendor'), join(directory, 'vendor'), { recursive: true })
  await install(directory)
  expect(await run(directory, 'npm', 'test', '--', '--no-color')).toMatch(/Test Files +1 passed/)
  await run(directory, 'npm', 'run', 'check')
  expect(await run(directory, 'npm', 'run', 'demo')).toContain('Basic plan')
})

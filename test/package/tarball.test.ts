// What a vendor does: install the package outside this checkout, write a project, and run it.
// This installs from the npm registry. PACKAGE_SPEC tries another source, such as a git URL.
import { readFileSync, writeFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { expect, it } from 'vitest'
import { freePorts } from '../../cli/dev/ports.ts'
import { launch, scratchDirectory } from '../support/process.ts'

const home = scratchDirectory()
const project = join(home, 'My Flags')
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

it('flyext init writes a project that depends on the package as it was installed', slow, async () => {
  const packed = async () =>
    join(home, (await run('.', 'npm', 'pack', '--pack-destination', home)).trim().split('\n').pop())
  const spec = process.env.PACKAGE_SPEC ?? (await packed())
  writeFileSync(join(home, 'package.json'), '{}')
  await run(home, 'npm', 'install', spec)
  await run(home, 'npx', 'flyext', 'init', project)
  const { name, dependencies } = JSON.parse(readFileSync(join(project, 'package.json'), 'utf8'))
  expect([name, dependencies['fly-extension-provider']]).toEqual(['my-flags', expect.stringContaining(spec)])
  expect((await launch('npx', ['flyext', 'init', project], { cwd: home, env }).done).stderr).toContain(
    'is not empty',
  )
  await run(project, 'npm', 'install')
})

it('exports what is promised, with types, and no more', slow, async () => {
  const promised = {
    '': 'OperatorFault RetryLater createProvider',
    '/logs': 'LogStore logsBackend',
    '/machines': 'machinesBackend',
    '/macaroon':
      'MacaroonError attenuate caveat discharge findRefusal formatTokens mint parseCaveats parseTokens requireDischarge stringifyCaveats verify',
    '/testing': 'backendContract',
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
  expect(await run(project, 'npm', 'test', '--', '--no-color')).toMatch(/Tests +13 passed/)
  await run(project, 'npm', 'run', 'check')
})

it('its demo holds, and its deploy builds', slow, async () => {
  expect(await run(project, 'npm', 'run', 'demo')).toContain('Basic plan')
  expect(await run(project, 'npm', 'run', 'deploy', '--', '--dry-run')).toContain(
    'queues create my-flags-dead-letters',
  )
})

it('npm start provisions a first extension, and the provider passes the check', slow, async () => {
  const [port, flyPort] = await freePorts(0, 0)
  const dev = launch('npm', ['start', '--', '--port', port, '--fly-port', flyPort], {
    cwd: project,
    env,
    detached: true,
  })
  await expect.poll(() => dev.stdout + dev.stderr, { timeout: 120_000 }).toContain('my-first is ready')
  // From outside the project, so on the machine's own Node.
  const flyext = (...args) => run(home, 'npx', 'flyext', ...args, '--settings', join(project, '.dev.vars'))
  expect(await flyext('check', `http://127.0.0.1:${port}/flyio`, '--strict')).toContain(
    '0 do not, and 0 were skipped',
  )
  expect(await flyext('billing')).toContain('Basic plan')
  process.kill(-dev.child.pid, 'SIGINT')
  await dev.done
  expect(await freePorts(port, flyPort)).toEqual([port, flyPort])
})

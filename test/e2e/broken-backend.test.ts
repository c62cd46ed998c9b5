// What a vendor sees under `npm start` while their backend has a bug.
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { freePorts } from '../../cli/dev/ports.ts'
import { flyext, launchFlyext } from '../support/process.ts'
import { newProject } from '../support/projects.ts'

const cwd = await newProject('flags')
const [source, settingsFile] = [join(cwd, 'src/backend.ts'), join(cwd, '.dev.vars')]
const BUG = "if (!Reflect.get(env, 'VHOST')) throw new Error('no such vhost')"
const broken = readFileSync(source, 'utf8')
  .replace(/(?<=Promise<Outcome> \{\n)/, `${BUG}\n`)
  .replace(
    'requires:',
    "validate: ({ name }) => { if (name === 'odd') throw new Error('odd name') },\nrequires:",
  )
writeFileSync(source, broken)
const bugLine = broken.split('\n').indexOf(BUG) + 1

const [port, flyPort] = await freePorts(0, 0)
const dev = launchFlyext(['dev', '--port', port, '--fly-port', flyPort], { cwd })
const eventually = (read) => expect.poll(read, { timeout: 90_000, interval: 200 })

it('prints an error once, with its line in src/backend.ts, and then only its count', async () => {
  await eventually(() => dev.stdout).toMatch(/step failed: no such vhost \(\d+ times so far\)/)
  expect(dev.stdout.match(/^ +at .*/gm)).toEqual([
    expect.stringMatching(`at Object.converge \\(src/backend.ts:${bugLine}:\\d+\\)`),
  ])
  expect(dev.stdout).not.toContain('{"level"')
})

it('flyext create shows the error of a request that failed', async () => {
  expect(await flyext(['create', 'odd'], { cwd })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/\(HTTP 500\)\nThe backend's last error: validate: odd name\n/),
  })
})

it("flyext create shows the last step's error while it waits", async () => {
  const create = launchFlyext(['create', 'second'], { cwd })
  await eventually(() => create.stderr).toContain('will be tried again: no such vhost\n')
  create.child.kill()
})

it('a refresh of all says that the backend is still failing', async () => {
  const { stdout } = await flyext(['admin', 'refresh', '--all'], { cwd })
  expect(stdout).toMatch(/The backend is failing:\n.*no such vhost/s)
})

it('outlasts a plan that is invalid, twice, and starts again when that is mended', async () => {
  const withPrice = (cents) =>
    writeFileSync(source, broken.replace('monthlyCents: 300', `monthlyCents: ${cents}`))
  withPrice(2.99)
  await eventually(() => dev.stderr).toContain('Mend the source, and it will start again.')
  expect(dev.stdout).toContain('plans.basic.monthlyCents is invalid')
  withPrice(-1)
  await eventually(() => dev.stderr).toMatch(/did not start.*monthlyCents is invalid.*will start again/s)
  withPrice(300)
  await eventually(() => dev.stdout).toContain('Ctrl-C stops everything')
  expect((await flyext(['list'], { cwd })).stdout).toContain('my-first')
})

it('says what is wrong with a change to .dev.vars, and takes up the next change', async () => {
  const settings = readFileSync(settingsFile, 'utf8')
  appendFileSync(settingsFile, 'FLY_SIGNATURE_ENCODING=morse\n')
  await eventually(() => dev.stderr).toMatch(
    /not set up: FLY_SIGNATURE_ENCODING must be hex or base64\.\nMend \.dev\.vars/,
  )

  dev.stdout = ''
  writeFileSync(settingsFile, `${settings}VHOST=shared\n`)
  await eventually(() => dev.stdout).toContain('Ctrl-C stops everything')
  expect(await flyext(['create', 'third'], { cwd })).toMatchObject({ status: 0, stderr: '' })
  dev.child.kill('SIGINT')
  expect((await dev.done).status).toBe(0)
  expect(await freePorts(port, flyPort)).toEqual([port, flyPort])
})

it('the demo prints the error in the same way', async () => {
  writeFileSync(settingsFile, '')
  const demo = launchFlyext(['demo'], { cwd })
  await eventually(() => demo.stdout).toContain(
    `no such vhost\n  at Object.converge (src/backend.ts:${bugLine}:`,
  )
  demo.child.kill('SIGINT')
  expect((await demo.done).status).toBe(1)
})

// `npm start -- --backend saas`: the commands, against a product that has its own keys and console.
import { readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, it, vi } from 'vitest'
import { freePorts } from '../../cli/dev/ports.ts'
import { readVars } from '../../cli/settings.ts'
import { call, findProject } from '../../examples/saas/src/api.ts'
import { monthOf } from '../../src/lib/time.ts'
import { flyext, launchFlyext, scratchDirectory } from '../support/process.ts'
import { exampleWithoutStandIn } from '../support/projects.ts'

const state = scratchDirectory()
const settingsFile = join(state, 'vars')
// The stand-in takes the port after these two. The system hands out none this low by itself.
const first = 20_000 + Math.floor(Math.random() * 10_000)
const ports = await freePorts(first, first + 1, first + 2)

const words = (line) => [...line.split(' '), '--settings', settingsFile]
async function json(line) {
  const { status, stdout, stderr } = await flyext(words(`${line} --json`))
  expect([status, stderr], stdout).toEqual([0, ''])
  return JSON.parse(stdout)
}
const POLLING = { timeout: 90_000, interval: 200 }
const eventually = (read) => expect.poll(read, POLLING)
const sendEvent = async ({ ACME_URL, ACME_KEY }) =>
  (await fetch(ACME_URL, { method: 'POST', headers: { Authorization: `Bearer ${ACME_KEY}` } })).json()

/** The product's own count for each day, oldest first. Midnight may fall between any two events. */
async function eventsByDay(id) {
  const vendor = { env: readVars(settingsFile) }
  return call(vendor, 'GET', `/projects/${(await findProject(vendor, id)).id}/usage`)
}
const sumOf = (days) => days.reduce((sum, { events }) => sum + events, 0)

let dev = null
async function start(flags) {
  dev = launchFlyext(words(`dev --backend saas --state ${state} ${flags}`.trim()))
  await eventually(() => dev.stdout + dev.stderr).toContain('Ctrl-C stops everything')
}

it('stops the stand-in at Ctrl-C, and has its data and its address after a restart', async () => {
  await start(`--port ${ports[0]} --fly-port ${ports[1]}`)
  const { id, config } = await json('status my-first')
  expect(await sendEvent(config)).toEqual({ eventsToday: 1 })
  dev.child.kill('SIGINT')
  expect((await dev.done).status).toBe(0)
  expect(await freePorts(...ports)).toEqual(ports)
  await start('')
  const reply = await sendEvent(config)
  const days = await eventsByDay(id)
  expect(sumOf(days)).toBe(2)
  expect(reply).toEqual({ eventsToday: days.at(-1).events })
})

it('refuses a name that another organization has', async () => {
  expect(await flyext(words('create my-first --org other'))).toMatchObject({
    status: 1,
    stderr: 'flyext: The name my-first is unavailable. (HTTP 400)\n',
  })
})

it("flyext refresh brings in a change from the vendor's system, and needs BACKEND_TOKEN", async () => {
  const { id } = await json('status my-first')
  const vendor = { env: readVars(settingsFile) }
  await call(vendor, 'PATCH', `/projects/${(await findProject(vendor, id)).id}`, { plan: 'pro' })
  const env = { BACKEND_TOKEN: vendor.env.ADMIN_TOKEN }
  expect((await flyext(words(`refresh ${id}`), { env })).stderr).toContain('HTTP 401')
  expect((await flyext(words('refresh unknown'))).stderr).toContain('HTTP 404')
  expect(await json(`refresh ${id}`)).toEqual({ id })

  // The status counts this month's events: both of them, unless a month has ended since the first.
  const days = await eventsByDay(id)
  expect(sumOf(days)).toBe(2)
  const hasCaughtUp = async () => {
    const status = await json('status my-first')
    const used = sumOf(days.filter(({ day }) => day.startsWith(monthOf(Date.now()))))
    expect(status).toMatchObject({ plan: 'pro', usage: { events: { used } } })
  }
  await vi.waitFor(hasCaughtUp, POLLING)
})

it("the customer's commands and the conformance check cope with a sign-in that ends in the console", async () => {
  expect(await json('tokens create org -n ci')).toMatchObject({ token: expect.stringContaining('fm2_') })
  const { findings, left_behind } = await json(`check ${readVars(settingsFile).PUBLIC_URL} --strict`)
  expect([findings.filter(({ result }) => result !== 'pass'), left_behind]).toEqual([[], []])
})

it("without the stand-in's folder, the demo uses the API that the settings name", async () => {
  const example = dirname(exampleWithoutStandIn('saas'))
  const { ACME_API_URL, ACME_API_KEY } = readVars(settingsFile)
  const settings = `ACME_API_URL=${ACME_API_URL}\nACME_API_KEY=${ACME_API_KEY}\n`
  writeFileSync(join(example, '.dev.vars'), settings)
  const { status, stdout, stderr } = await flyext(['demo'], { cwd: example })
  expect(status, stdout + stderr).toBe(0)
  expect(stdout).toContain('Starter plan')
  expect(readFileSync(join(example, '.dev.vars'), 'utf8')).toBe(settings)
})

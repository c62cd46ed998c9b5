// Real Chromium, through sign-in and every action.
import { readFileSync } from 'node:fs'
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest'
import { callAdmin } from '../../cli/commands/admin/client.ts'
import { startThrowawayStack } from '../../cli/dev/stack.ts'
import { fetchJson } from '../../cli/http.ts'
import { getExtension, waitUntilReady } from '../../cli/simulator/fly-client.ts'
import { stayWithinOneMonth } from '../support/calendar.ts'
import { click, create, eventually, inspect, signIn, textOf } from '../support/chromium.ts'

// The pages show this month's usage and bill, which must include the lines that the first test stores.
await stayWithinOneMonth()

const stack = await startThrowawayStack()
afterAll(stack.stop)
const { context } = stack
const base = context.vars.PUBLIC_URL

const { id, config } = await create(context, 'checkout-logs', { plan: 'starter', primary_region: 'mad' })
await create(context, 'staging-logs')
await waitUntilReady(context, id, 100)
const ingest = (lines, token = config.LOGS_TOKEN) =>
  fetchJson({
    method: 'POST',
    url: config.LOGS_URL,
    headers: { Authorization: token },
    body: JSON.stringify(lines),
  })
const sso = `${base}/extensions/${id}/sso`

it("a member lands on the resource's page, searches and follows its logs, and can change nothing", async () => {
  await ingest([
    { level: 'info', app: 'checkout', msg: 'Listening on port 8080' },
    { level: 'info', app: 'checkout', msg: 'POST /orders 201', ms: 48 },
    { level: 'warn', app: 'worker', msg: 'Retrying the receipt for order 1042', attempt: 2 },
    { level: 'error', app: 'checkout', msg: 'Card declined', order: 1043, code: 'insufficient_funds' },
    { level: 'info', app: 'worker', msg: 'Sent the receipt for order 1042' },
  ])
  await eventually(async () => (await getExtension(context, id)).usage.ingested.used).toBeGreaterThan(0)
  const page = await signIn(sso, 'A member')
  await eventually(() => textOf(page)).toContain('Card declined')
  await inspect(page, 'overview')

  await page.getByLabel('Follow').check()
  await page.getByLabel('Text').fill('receipt')
  await page.keyboard.press('Enter')
  await page.waitForURL(/q=receipt/)
  await ingest([{ msg: 'unrelated' }, { msg: 'a <b>new</b> receipt' }])
  await eventually(() => textOf(page)).toContain('a <b>new</b> receipt')
  expect(await textOf(page)).not.toMatch(/unrelated|declined/)

  await click(page, 'Credentials')
  await inspect(page, 'credentials-member')
  expect(await page.locator('main button, main .button').count()).toBe(0)
})

it('an outsider, and someone who refuses consent, get a page that offers another try', async () => {
  const page = await signIn(sso, 'An outsider')
  await eventually(() => textOf(page)).toContain('not a member')
  await inspect(page, 'outsider')
  await click(page, 'Sign in again')
  await click(page, 'Refuse consent')
  await eventually(() => textOf(page)).toContain('You chose not to')
})

it('an admin switches organization by keyboard, reads the bill, and signs out', async () => {
  const page = await signIn(`${base}/organizations/dev-org/sso`, 'An admin')
  await inspect(page, 'organization')
  await click(page, 'Billing')
  await inspect(page, 'billing')
  const [download] = await Promise.all([page.waitForEvent('download'), click(page, 'Download CSV')])
  expect(readFileSync(await download.path(), 'utf8')).toContain('"checkout-logs","starter","Logs ingested"')
  await click(page, 'Tokens')
  await inspect(page, 'organization-tokens')

  for (const key of ['Tab', 'Tab', 'Tab', 'Enter', 'Tab', 'Tab']) await page.keyboard.press(key)
  await inspect(page, 'switcher')
  await page.keyboard.press('Enter')
  await page.waitForURL(/side-project$/)
  await inspect(page, 'empty')
  await click(page, 'Sign out')
  await eventually(() => textOf(page)).toContain('You are signed out')
  await inspect(page, 'signed-out')
})

it('an admin reveals, rotates, makes and revokes a token, changes plan and deletes', async () => {
  const page = await signIn(sso, 'An admin')
  await click(page, 'Credentials')
  await inspect(page, 'credentials')
  expect(await page.content()).not.toContain('fm2_')
  await click(page, 'Reveal')
  await eventually(() => textOf(page)).toContain(config.LOGS_TOKEN)
  await click(page, 'Rotate credentials')
  await eventually(() => textOf(page)).toMatch(/fly secrets set LOGS_URL=.*Each old set keeps working/s)
  await inspect(page, 'rotated')
  await ingest([])
  await click(page, 'End old credentials now')
  await page.waitForURL(/credentials$/)
  await expect(ingest([])).rejects.toThrow('expired')

  await click(page, 'Tokens')
  await page.getByLabel('Name', { exact: true }).fill('shipper')
  await page.getByLabel('Expiry').fill('7d')
  await click(page, 'Create token')
  await inspect(page, 'token-refused')
  await page.getByLabel('Expiry').fill('168h')
  await click(page, 'Create token')
  const token = await page.locator('pre').innerText()
  await inspect(page, 'token-made')
  await ingest([], token)
  await click(page, 'Revoke shipper')
  await eventually(() => textOf(page)).not.toContain('shipper')
  await expect(ingest([], token)).rejects.toThrow('revoked')

  await click(page, 'Settings')
  await inspect(page, 'settings')
  await page.getByLabel(/^Pro/).check()
  await click(page, 'Review the change')
  await click(page, 'Change plan')
  await eventually(() => textOf(page)).toMatch(/ready.*Plan\s+Pro/s)
  await click(page, 'Activity')
  await inspect(page, 'activity')

  await click(page, 'Settings')
  await page.getByLabel('to confirm').fill('checkout-logs')
  await click(page, 'Delete extension')
  await page.waitForURL(/organizations\/dev-org$/)
  expect(await textOf(page)).toContain('checkout-logs is deleted.')
  await eventually(() => stack.simulator.webhooks.at(-1).body.action).toBe('resource.deleted')
})

it('a failed resource shows why, and after a retry its page turns ready by itself', async () => {
  const machines = await startThrowawayStack({ config: 'examples/valkey/wrangler.toml' })
  onTestFinished(machines.stop)
  const { platform } = machines.simulator
  platform.faults = { fullRegions: ['iad'] }
  const { id } = await create(machines.context, 'sessions-cache')
  const page = await signIn(`${machines.context.vars.PUBLIC_URL}/extensions/${id}/sso`, 'An admin')
  await eventually(() => textOf(page)).toContain('no capacity')
  await inspect(page, 'failed')
  platform.faults = { failingChecks: true }
  await click(page, 'Retry')
  await eventually(() => textOf(page)).toContain('pending')
  await inspect(page, 'pending')
  platform.faults = {}
  await eventually(() => page.locator('#status').innerText()).toContain('ready')
  await click(page, 'Activity')
  await eventually(() => textOf(page)).toContain('io.fly.machine.started')
  await inspect(page, 'activity-machines')
})

it('each page that was opened during a change of plan shows how it ended, and keeps what was chosen', async () => {
  const machines = await startThrowawayStack({ config: 'examples/valkey/wrangler.toml' })
  onTestFinished(machines.stop)
  const { id } = await create(machines.context, 'sessions-cache')
  await waitUntilReady(machines.context, id, 100)
  const overview = await signIn(`${machines.context.vars.PUBLIC_URL}/extensions/${id}/sso`, 'An admin')
  await click(overview, 'Settings')
  await overview.getByLabel(/^Large/).check()
  machines.simulator.platform.faults = { failingChecks: true }
  await click(overview, 'Review the change')
  await click(overview, 'Change plan')
  await eventually(() => textOf(overview)).toContain('Small (change to Large pending)')
  const settings = await overview.context().newPage()
  await settings.goto(`${overview.url()}/settings`)
  expect(await textOf(settings)).toMatch(/Large.*\(change pending\)/)
  await settings.getByLabel(/^Small/).focus()
  const credentials = await overview.context().newPage()
  await credentials.goto(`${overview.url()}/credentials`)
  await credentials.getByRole('checkbox').check()
  await credentials.getByRole('checkbox').blur()

  machines.simulator.platform.faults = {}
  await eventually(() => textOf(overview)).toMatch(/ready.*Plan\s+Large/s)
  await eventually(() => textOf(settings)).toMatch(/Large.*\(current\)/)
  await eventually(() => credentials.locator('[data-live]').count()).toBe(0)
  expect(await credentials.getByRole('checkbox').isChecked()).toBe(true)
})

describe("a vendor's own console", () => {
  let saas = null
  beforeAll(async () => {
    saas = await startThrowawayStack({ config: 'examples/saas/wrangler.toml' })
    return saas.stop
  })
  const at = (path) => saas.context.vars.PUBLIC_URL + path
  const inConsole = (path) => new URL(path, saas.context.vars.ACME_API_URL).href

  async function createReady(name) {
    const { id } = await create(saas.context, name)
    await waitUntilReady(saas.context, id, 100)
    return id
  }

  it('takes in a member by either route and from our dashboard, by a link that works once', async () => {
    const id = await createReady('<b>shop</b>')
    const page = await signIn(at(`/extensions/${id}/sso`), 'A member')
    await page.waitForURL(inConsole('/console/projects/*'))
    const projectUrl = page.url()
    expect(await textOf(page)).toMatch(/^<b>shop<\/b>\s+Signed in as member@customer.example/)
    expect(await page.getByRole('button').count()).toBe(0)
    await inspect(page, 'console-member')

    await page.goto(at(`/dashboard/resources/${id}`))
    await inspect(page, 'overview-with-console')
    const [link] = await Promise.all([page.waitForRequest(/\/login\//), click(page, 'Open the console')])
    await page.waitForURL(projectUrl)
    expect((await page.goto(link.url())).status()).toBe(403)

    const other = await signIn(at('/organizations/dev-org/sso'), 'A member')
    await other.waitForURL(inConsole('/console'))
    expect(await textOf(other)).toMatch(/^High Flyers.*<b>shop<\/b>/s)
    await inspect(other, 'console-team')
  })

  it('keeps an outsider out, even one who has a team of their own there', async () => {
    const id = await createReady('private')
    const member = await signIn(at(`/extensions/${id}/sso`), 'A member')
    await member.waitForURL(inConsole('/console/projects/*'))

    const page = await signIn(at(`/extensions/${id}/sso`), 'An outsider')
    await eventually(() => textOf(page)).toContain('not a member')
    await page.goto(at(`/dashboard/resources/${id}/console`))
    expect(page.url()).not.toContain(inConsole('/'))
    expect((await page.goto(member.url())).status()).toBe(403)
    await inspect(page, 'console-refused')

    await page.goto(at('/dashboard/organizations/side-project/console'))
    await page.waitForURL(inConsole('/console'))
    expect((await page.goto(member.url())).status()).toBe(404)
  })

  it("tells Fly of an admin's change of plan, suspension, resumption and deletion", async () => {
    const id = await createReady('orders')
    const lastWebhook = () => saas.simulator.webhooks.findLast(({ body }) => body.resource.id === id)?.body
    const page = await signIn(at(`/extensions/${id}/sso`), 'An admin')
    await click(page, 'Change to pro')
    await eventually(lastWebhook).toMatchObject({ action: 'resource.updated', resource: { plan: 'pro' } })
    await click(page, 'Suspend')
    await eventually(lastWebhook).toMatchObject({ resource: { status: 'error' } })
    expect((await getExtension(saas.context, id)).error_message).toContain('Suspended in the Acme console.')
    await inspect(page, 'console-admin')

    await page.goto(at(`/dashboard/resources/${id}`))
    expect(await textOf(page)).toContain('Suspended in the Acme console.')
    await inspect(page, 'suspended')
    await click(page, 'Open the console')
    await click(page, 'Resume')
    await eventually(lastWebhook).toMatchObject({ resource: { status: 'ready' } })
    await click(page, 'Delete')
    // The template lets a reported deletion wait for an hour, unless the operator deletes it sooner.
    await eventually(() => callAdmin(saas.context, 'GET', `/resources/${id}`)).toHaveProperty('waits_until')
    await callAdmin(saas.context, 'DELETE', `/resources/${id}`)
    await eventually(lastWebhook).toMatchObject({ action: 'resource.deleted' })
    await expect(getExtension(saas.context, id)).rejects.toThrow('HTTP 404')
  })
})

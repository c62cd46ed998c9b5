// Demonstrates an extension from creation to deletion, for any backend. A step throws if its claim is false.
import assert from 'node:assert/strict'
import type { Extension } from '../../src/fly/replies.ts'
import { callAdmin } from '../commands/admin/client.ts'
import { customerApi } from '../customer.ts'
import { fetchJson, poll, send } from '../http.ts'
import { withSpinner } from '../output.ts'
import { type Dialect, urlSetting } from '../settings.ts'
import { leftForConsole, visit } from '../simulator/browser.ts'
import * as fly from '../simulator/fly-client.ts'
import { withBackendError } from './backend-errors.ts'
import { logsSteps, machinesSteps } from './demo-backends.ts'
import { billSteps, paidPlanStep } from './demo-bill.ts'
import { backendVars } from './dev-vars.ts'
import { createLogPrinter } from './log-printer.ts'
import { interruption, type Stack, startThrowawayStack } from './stack.ts'
import type { Step } from './stand-in.ts'

const step: Step = async (claim, check) => {
  try {
    const result = await withSpinner(claim, check())
    console.log(`✓ ${claim}`)
    return result
  } catch (error) {
    console.log(`✗ ${claim}`)
    throw error
  }
}

async function runLifecycle(stack: Stack): Promise<void> {
  const { context, simulator, standIn } = stack
  // The name has a random suffix, because a vendor's own system may require globally unique names.
  const body = fly.orderFor(context, `demo-${fly.newId().slice(0, 6)}`)
  const path = fly.extensionPath(body.id)
  const provision = (): Promise<Extension> =>
    fly.callProvider(context, { method: 'POST', path: '/extensions', body })
  const announced = async (action: string, name: string): Promise<void> => {
    const isIt = ({ body, problem }: (typeof simulator.webhooks)[number]): boolean =>
      !problem && body.action === action && body.resource?.name === name
    assert(await poll(30, () => simulator.webhooks.some(isIt)), `no valid ${action} webhook arrived`)
  }

  const created = await step('Fly provisions an extension, and gets its config at once', provision)
  console.log(`    ${Object.keys(created.config ?? {}).join(', ')}`)
  const { name = body.name } = created
  await step('It becomes ready through the queue', () =>
    withBackendError(context, body.id, fly.waitUntilReady(context, body.id, 250)),
  )
  await step('A signed webhook announces it', () => announced('resource.created', name))
  await step('The same request again gets the same reply', async () =>
    assert.deepEqual(await provision(), created),
  )
  await step('A request with the wrong secret is refused', async () => {
    assert.equal(
      (await send(fly.flyRequest(context, { method: 'DELETE', path, secret: 'wrong' }))).status,
      401,
    )
  })
  await step('A member signs in through Fly, and an outsider cannot', async () => {
    const member = await visit(context, `${path}/sso`, 'member')
    assert(member.page.ok || leftForConsole(member), `the sign-in ended in HTTP ${member.page.status}`)
    // The dashboard is there for a member, even if the sign-in went on to the vendor's console.
    const url = `${urlSetting(context, 'PUBLIC_URL')}/dashboard/resources/${body.id}`
    const page = leftForConsole(member)
      ? await send({ url, headers: { Cookie: member.cookie } })
      : member.page
    assert(page.text.includes(`<h1>${name}</h1>`), "the dashboard does not show the extension's name")
    assert.equal((await visit(context, `${path}/sso`, 'outsider')).page.status, 403)
  })
  await step('A deploy token works until it is revoked', async () => {
    const api = await customerApi(context)
    const made = await api.call<{ id: string; token: string }>('POST', '/tokens', {
      kind: 'deploy',
      resource_id: body.id,
    })
    const request = {
      url: `${urlSetting(context, 'PUBLIC_URL')}/v1/resources/${body.id}`,
      headers: { Authorization: made.token },
    }
    assert.equal((await send(request)).status, 200)
    await api.call('DELETE', `/tokens/${made.id}`)
    assert.equal((await send(request)).status, 401)
  })
  await step('An event from Fly is accepted', () =>
    fetchJson(fly.eventRequest(context, { machineId: fly.newId(), status: 'started' })),
  )

  const backendSteps = created.fly_app_name ? machinesSteps : created.config?.LOGS_URL ? logsSteps : undefined
  const afterDeletion = standIn?.demo
    ? await standIn.demo({ vars: context.vars, extension: created, step })
    : await backendSteps?.(stack, created, step)
  const isPaid = await paidPlanStep(stack, body.id, step)
  const newName = `${name}-renamed`

  await step('Fly renames it, and hears back', async () => {
    await fly.callProvider(context, { method: 'PATCH', path, body: { name: newName } })
    await announced('resource.updated', newName)
  })
  await step('Fly deletes it: it is gone at once, and a webhook confirms it', async () => {
    await fly.callProvider(context, { method: 'DELETE', path })
    assert.equal((await send(fly.flyRequest(context, { method: 'GET', path }))).status, 404)
    await announced('resource.deleted', newName)
  })
  await purgeStep(stack, body.id)
  await afterDeletion?.()
  await billSteps(stack, isPaid, step)
}

/** The demo's state is thrown away, so nothing else would ever destroy what is kept. */
async function purgeStep({ context }: Stack, id: string): Promise<void> {
  const path = `/resources/${encodeURIComponent(id)}`
  const { status } = await callAdmin<{ status: string }>(context, 'GET', path)
  if (status !== 'kept') return
  await step('Its data is kept, until the operator purges it', () =>
    callAdmin(context, 'POST', `${path}/purge`),
  )
}

export async function demo(config: string, dialect: Dialect, settingsFile: string): Promise<void> {
  const interrupted = interruption()
  const log = createLogPrinter(false)
  const stack = await step('The provider and the Fly simulator start', () =>
    startThrowawayStack({ config, dialect, vars: backendVars(settingsFile), onLine: log.print }),
  )
  try {
    if ((await Promise.race([runLifecycle(stack), interrupted])) === 'interrupted')
      throw new Error('Interrupted.')
  } finally {
    await stack.stop()
    log.flush()
  }
}

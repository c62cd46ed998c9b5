// The demo's steps for the two backends that ship. Each returns the step that follows the deletion.
import assert from 'node:assert/strict'
import type { LogPage } from '../../src/backends/logs/search/query.ts'
import type { Extension } from '../../src/fly/replies.ts'
import { DAY, dayOf } from '../../src/lib/time.ts'
import { fetchBill } from '../commands/billing.ts'
import { fetchJson, poll, send } from '../http.ts'
import * as fly from '../simulator/fly-client.ts'
import type { Stack } from './stack.ts'
import type { Step } from './stand-in.ts'

type BackendSteps = (stack: Stack, extension: Extension, step: Step) => Promise<() => Promise<void>>

export const logsSteps: BackendSteps = async ({ context }, { config = {} }, step) => {
  const store = { url: config.LOGS_URL ?? '', headers: { Authorization: `Bearer ${config.LOGS_TOKEN}` } }
  const lines = Array.from({ length: 1000 }, (_, index) =>
    JSON.stringify({ level: index === 404 ? 'error' : 'info', message: `request ${index}` }),
  )
  await step('The app stores 1,000 log lines with its config', async () => {
    assert.deepEqual(await fetchJson({ ...store, method: 'POST', body: `[${lines.join()}]` }), {
      stored: 1000,
    })
  })
  await step('A search finds the one error among them', async () => {
    const { entries } = await fetchJson<LogPage>({ ...store, url: `${store.url}?level=error` })
    assert.deepEqual(
      entries.map(({ message }) => message),
      ['request 404'],
    )
  })
  return () =>
    step('Its token no longer works, and every byte was metered', async () => {
      assert.equal((await send(store)).status, 401)
      // From yesterday, in case a month has ended since the lines were stored.
      const from = dayOf(Date.now() - DAY)
      const metered = async (): Promise<number> =>
        (await fetchBill(context, { from })).items.reduce((sum, { usageTotal = 0 }) => sum + usageTotal, 0)
      assert.equal(await poll(30, metered), lines.join('').length)
    })
}

export const machinesSteps: BackendSteps = async (
  { context, simulator: { platform, webhooks } },
  { id },
  step,
) => {
  const machines = (): string[] =>
    platform.apps.flatMap((app) =>
      app.machines.map(({ region, state, config }) => `${region} ${config.env?.ROLE} ${state}`),
    )
  const change = async (body: object): Promise<void> => {
    await fly.callProvider(context, { method: 'PATCH', path: fly.extensionPath(id), body })
    await fly.waitUntilReady(context, id, 250)
  }
  await step('Its own Fly app has a primary Machine', async () =>
    assert.deepEqual(machines(), ['iad primary started']),
  )
  await step('A read region adds a replica', async () => {
    await change({ read_regions: ['syd'] })
    assert.deepEqual(machines(), ['iad primary started', 'syd replica started'])
  })
  await step('Moving the primary is refused, with the reason', () =>
    assert.rejects(change({ primary_region: 'mad' }), /cannot change/),
  )
  await step('The primary crashes, its event prompts a repair, and Fly hears of both', async () => {
    const statuses = (): string => webhooks.map(({ body }) => body.resource?.status).join()
    platform.befall(platform.apps[0]?.machines[0]?.id ?? '', 'crash')
    assert(await poll(30, () => statuses().endsWith('pending,ready')), `the webhooks said ${statuses()}`)
    assert.equal(machines()[0], 'iad primary started')
  })
  await step('The replica is removed again', async () => {
    await change({ read_regions: [] })
    assert(await poll(10, () => machines().length === 1), 'the replica is still there')
  })
  return () =>
    step('Its app, Machine and volume are gone', async () => {
      assert(await poll(30, () => platform.apps.length === 0), 'the app is still there')
    })
}

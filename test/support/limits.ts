import { Hono } from 'hono'
import { expect } from 'vitest'
import { signedIn } from './browser.ts'
import { createMeteredWorld, metered } from './metering.ts'
import { settings } from './settings.ts'

export const Origin = new URL(settings.PUBLIC_URL).origin
export const members = {
  enforcesSpendingLimit: true,
  credentials: async (_spec, { mintToken }) => ({ config: { TOKEN: await mintToken('TOKEN') } }),
  routes: (guard) =>
    new Hono()
      .post('/use', guard({ command: 'use', action: 'w', metered: true }), (c) => c.text('used'))
      .get('/read', guard({ command: 'read', action: 'r' }), (c) => c.text('read')),
}

/** A metered world whose organization has a spending limit of `cents`. */
export async function createLimitedWorld(cents, plans = { p: metered(0) }, options = {}) {
  const world = await createMeteredWorld(plans, { members, now: '2095-04-01T10:00:00Z', ...options })
  const put = async (browser, body) =>
    browser.request('/v1/organizations/acme/spending-limit', {
      method: 'PUT',
      headers: { Origin, Accept: 'application/json' },
      body: JSON.stringify(body),
    })
  const limit = async (cents) => {
    const reply = await put(await signedIn(world), { cents })
    await world.drain()
    return reply
  }
  const call = async (method, path, id = 'e') =>
    world.fetch(`/service/${id}/${path}`, {
      method,
      headers: { Authorization: (await world.get(id)).config.TOKEN },
    })
  if (cents !== undefined) expect((await limit(cents)).body).toEqual({ cents })
  const kinds = () => world.notices.map(({ kind }) => kind)
  return Object.assign(world, {
    put,
    limit,
    call,
    kinds,
    isStopped: (id = 'e') => world.backend.held.get(id).isOverSpendingLimit,
  })
}

// The part of Fly that a provider calls: webhooks, OAuth and the Machines API.
import { once } from 'node:events'
import type { Server } from 'node:http'
import { serve } from '@hono/node-server'
import { Hono } from 'hono'
import { isLoopback } from '../../src/lib/url.ts'
import { machinesApi } from '../../src/testing/machines/api.ts'
import { type Faults, type Mishap, Platform } from '../../src/testing/machines/platform.ts'
import { send } from '../http.ts'
import { type Context, urlSetting } from '../settings.ts'
import { eventRequest } from './fly-client.ts'
import { oauthRoutes } from './oauth.ts'
import { type ReceivedWebhook, webhookRoutes } from './webhooks.ts'

const MAX_WEBHOOKS = 10_000

export interface Simulator {
  platform: Platform
  webhooks: ReceivedWebhook[]
  stop(): void
}

/**
 * The simulator's URL. It must be loopback, so that commands meant for the simulator never reach the real
 * Fly.
 */
export function simulatorUrl(context: Context): string {
  const url = urlSetting(context, 'FLY_API_URL')
  if (!isLoopback(new URL(url))) throw new Error(`The simulator runs on loopback only, and ${url} is not.`)
  return url
}

/** Listens at FLY_API_URL. */
export async function startSimulator(
  context: Context,
  onWebhook?: (webhook: ReceivedWebhook) => void,
): Promise<Simulator> {
  const platform = new Platform()
  const webhooks: ReceivedWebhook[] = []
  // An event that cannot be delivered is dropped, as Fly's events may be.
  platform.onEvent = ({ id, state }): void =>
    void send(eventRequest(context, { machineId: id, status: state })).catch(() => {})
  const receive = (webhook: ReceivedWebhook): void => {
    if (webhooks.push(webhook) > MAX_WEBHOOKS) webhooks.shift()
    onWebhook?.(webhook)
  }
  const app = new Hono()
    .route('/', webhookRoutes(context, receive))
    .route('/', oauthRoutes(context))
    .route('/', machinesApi(platform))
    .get('/simulator/webhooks', (c) => c.json(webhooks))
    .get('/simulator/apps', (c) =>
      c.json(platform.apps.map(({ name, machines, volumes }) => ({ name, machines, volumes }))),
    )
    .put('/simulator/faults', async (c) => {
      platform.faults = await c.req.json<Faults>()
      return c.json(platform.faults)
    })
    .put('/simulator/machines/:id/:mishap', (c) => {
      const { id, mishap } = c.req.param()
      return platform.befall(id, mishap as Mishap)
        ? c.json({ id })
        : c.json({ error: 'There is no such Machine.' }, 404)
    })

  const port = Number(new URL(simulatorUrl(context)).port)
  const server = serve({
    fetch: app.fetch,
    hostname: '127.0.0.1',
    port,
    overrideGlobalObjects: false,
  }) as Server
  await once(server, 'listening')
  const clock = setInterval(() => platform.tick(), 100)
  return {
    platform,
    webhooks,
    stop(): void {
      clearInterval(clock)
      server.close()
      server.closeAllConnections()
    },
  }
}

// The Machines API, as far as the machines backend uses it. Shapes and errors follow Fly's spec and Go client.
import { Hono } from 'hono'
import { checkToken, rateLimiter, refuse, SIMULATED_ORG } from './gate.ts'
import type { AppEnv } from './lookup.ts'
import { machineRoutes } from './machine-routes.ts'
import type { App, Platform } from './platform.ts'
import { volumeRoutes } from './volume-routes.ts'

function checkVisible(app: App): void {
  if (!app.hiddenForCalls) return
  const isLast = --app.hiddenForCalls === 0
  throw isLast ? refuse(401, 'unauthorized') : refuse(404, 'app not found')
}

export function machinesApi(platform: Platform): Hono<AppEnv> {
  const limit = rateLimiter()
  return new Hono<AppEnv>()
    .basePath('/v1/apps')
    .use(async (c, next) => {
      const { delayMs, outage } = platform.faults
      if (delayMs) await new Promise((resolve) => setTimeout(resolve, delayMs))
      if (outage) throw refuse(Number(outage) as 500, 'simulated outage')
      await checkToken(c.req.header('Authorization'), c.req.method)
      platform.tick()
      await next()
    })
    .post('/', async (c) => {
      const {
        name,
        org_slug: org,
        network = 'default',
      } = await c.req.json<{ name: string; org_slug: string; network?: string }>()
      if (org !== SIMULATED_ORG) throw refuse(403, 'unauthorized')
      if (platform.apps.some((app) => app.name === name)) {
        throw refuse(422, 'Validation failed: Name has already been taken', 'name_taken')
      }
      platform.apps.push({
        name,
        org,
        network,
        secrets: {},
        secretsVersion: 0,
        machines: [],
        volumes: [],
        hiddenForCalls: platform.faults.newAppRefusals,
      })
      return c.json({ id: name, created_at: Date.now() }, 201)
    })
    .use('/:app/*', async (c, next) => {
      limit(`${c.req.method} ${c.req.path}`)
      const app = platform.apps.find(({ name }) => name === c.req.param('app'))
      if (!app) throw refuse(404, 'app not found')
      if (app.org !== SIMULATED_ORG) throw refuse(403, 'unauthorized')
      checkVisible(app)
      c.set('app', app)
      await next()
    })
    .get('/:app', ({ var: { app }, json }) =>
      json({ name: app.name, network: app.network, organization: { slug: app.org } }),
    )
    .delete('/:app', (c) => {
      platform.apps = platform.apps.filter((app) => app !== c.var.app)
      return c.body(null, 202)
    })
    .post('/:app/secrets', async (c) => {
      const { app } = c.var
      const { values } = await c.req.json<{ values: Record<string, string | null> }>()
      for (const [name, value] of Object.entries(values)) {
        if (value === null) delete app.secrets[name]
        else app.secrets[name] = value
      }
      return c.json({ version: ++app.secretsVersion })
    })
    .route('/:app/volumes', volumeRoutes(platform))
    .route('/:app/machines', machineRoutes(platform))
}

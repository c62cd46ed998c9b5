// The Machines API, as far as the machines backend uses it. Shapes and errors follow Fly's spec and Go client.
import { Hono } from 'hono'
import { checkToken, rateLimiter, refuse, SIMULATED_ORG } from './gate.ts'
import {
  type App,
  type Machine,
  type MachineConfig,
  type Platform,
  randomId,
  type Volume,
} from './platform.ts'

type AppEnv = { Variables: { app: App } }

function byId<T extends { id: string }>(items: T[], id: string): T {
  const found = items.find((item) => item.id === id)
  if (!found) throw refuse(404, 'not_found')
  return found
}

function volumeRoutes(platform: Platform): Hono<AppEnv> {
  return new Hono<AppEnv>()
    .get('/', (c) => c.json(c.var.app.volumes))
    .post('/', async (c) => {
      const { name, region, size_gb } = await c.req.json<Volume>()
      if (!/^[a-z0-9_]{1,30}$/.test(name) || !(size_gb >= 1)) throw refuse(400, 'invalid name or size')
      if (platform.faults.fullRegions?.includes(region)) throw refuse(409, 'aborted: no capacity')
      const volume = {
        id: `vol_${randomId()}`,
        name,
        region,
        size_gb,
        state: 'created',
        attached_machine_id: null,
      }
      c.var.app.volumes.push(volume)
      return c.json(volume)
    })
    .put('/:id/extend', async (c) => {
      const volume = byId(c.var.app.volumes, c.req.param('id'))
      const { size_gb } = await c.req.json<Volume>()
      if (!(size_gb > volume.size_gb)) throw refuse(400, 'size_gb must exceed the current size')
      volume.size_gb = size_gb
      return c.json({ volume, needs_restart: volume.attached_machine_id !== null })
    })
    .delete('/:id', (c) => {
      const volume = byId(c.var.app.volumes, c.req.param('id'))
      if (volume.attached_machine_id)
        throw refuse(412, 'failed_precondition: volume is currently bound to machine')
      // Fly goes on listing a deleted volume for a day.
      volume.state = 'pending_destroy'
      return c.json(volume)
    })
}

function machineRoutes(platform: Platform): Hono<AppEnv> {
  const reply = ({ bootSecrets: _secrets, next: _next, ...machine }: Machine): object => {
    const status = machine.state === 'started' && !platform.faults.failingChecks ? 'passing' : 'critical'
    const checks = Object.keys(machine.config.checks ?? {}).map((name) => ({ name, status }))
    return machine.host_status === 'ok' ? { ...machine, checks } : { ...machine, config: null }
  }
  const checkConfig = ({ image }: MachineConfig = {}): void => {
    if (!image || platform.faults.missingImages?.includes(image)) {
      throw refuse(400, `failed to get manifest ${image}: request failed: not found [http 404]`)
    }
  }
  return new Hono<AppEnv>()
    .get('/', (c) => c.json(c.var.app.machines.map(reply)))
    .post('/', async (c) => {
      const { app } = c.var
      const { name, region, config } = await c.req.json<Machine>()
      checkConfig(config)
      if (platform.faults.fullRegions?.includes(region)) {
        throw refuse(422, 'could not find a candidate host', 'insufficient_capacity')
      }
      const volume = config.mounts?.[0] && byId(app.volumes, config.mounts[0].volume)
      if (volume && (volume.region !== region || volume.state !== 'created'))
        throw refuse(400, 'volume is not usable here')
      if (volume?.attached_machine_id)
        throw refuse(412, 'failed_precondition: volume already claimed by machine')
      // Fly's spec allows two Machines of one name, so nothing here would save a careless client.
      const machine: Machine = {
        id: randomId(),
        name,
        region,
        config,
        state: '',
        host_status: 'ok',
        events: [],
        bootSecrets: { ...app.secrets },
      }
      if (volume) volume.attached_machine_id = machine.id
      app.machines.push(machine)
      platform.move(machine, 'created', 'started')
      return c.json(reply(machine))
    })
    .post('/:id', async (c) => {
      const machine = byId(c.var.app.machines, c.req.param('id'))
      const { config } = await c.req.json<Machine>()
      checkConfig(config)
      if (config.mounts?.[0]?.volume !== machine.config.mounts?.[0]?.volume)
        throw refuse(400, 'cannot change the volume')
      if (platform.faults.fullRegions?.includes(machine.region)) {
        throw refuse(409, 'insufficient memory available to fulfill request')
      }
      Object.assign(machine, { config, events: [], bootSecrets: { ...c.var.app.secrets } })
      platform.move(machine, 'replacing', machine.state === 'started' ? 'started' : 'stopped')
      return c.json(reply(machine))
    })
    .post('/:id/start', (c) => {
      const machine = byId(c.var.app.machines, c.req.param('id'))
      const { state } = machine
      if (state !== 'stopped' && state !== 'suspended') {
        throw refuse(412, `failed_precondition: unable to start machine from current state: '${state}'`)
      }
      platform.move(machine, 'starting', 'started')
      return c.json({ previous_state: state })
    })
    .delete('/:id', (c) => {
      const machine = byId(c.var.app.machines, c.req.param('id'))
      if (machine.state === 'started' && !c.req.query('force'))
        throw refuse(412, 'failed_precondition: machine is started')
      platform.move(machine, 'destroying', 'destroyed')
      return c.json({ ok: true })
    })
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
      platform.apps.push({ name, org, network, secrets: {}, secretsVersion: 0, machines: [], volumes: [] })
      return c.json({ id: name, created_at: Date.now() }, 201)
    })
    .use('/:app/*', async (c, next) => {
      limit(`${c.req.method} ${c.req.path}`)
      const app = platform.apps.find(({ name }) => name === c.req.param('app'))
      if (!app) throw refuse(404, 'app not found')
      if (app.org !== SIMULATED_ORG) throw refuse(403, 'unauthorized')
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

import { Hono } from 'hono'
import { refuse, SIMULATED_ORG } from './gate.ts'
import { type AppEnv, byId } from './lookup.ts'
import { type Machine, type MachineConfig, type Platform, randomId, type Volume } from './platform.ts'

function checkQuota({ faults }: Platform, region: string): void {
  if (!faults.overQuotaRegions?.includes(region)) return
  throw refuse(403, `organization "${SIMULATED_ORG}" is over the allowed quota of memory in ${region}`)
}

function checkCapacity(platform: Platform, region: string, volume: Volume | undefined): void {
  const { machineLimit = Infinity, fullRegions } = platform.faults
  if (platform.apps.flatMap(({ machines }) => machines).length >= machineLimit) {
    throw refuse(422, 'Your organization has reached its machine limit')
  }
  checkQuota(platform, region)
  if (fullRegions?.includes(region)) {
    throw refuse(422, 'could not find a candidate host', 'insufficient_capacity')
  }
  if (volume?.isOnFullHost) {
    throw refuse(412, 'failed_precondition: insufficient resources for volumes', 'volume_placement_capacity')
  }
}

export function machineRoutes(platform: Platform): Hono<AppEnv> {
  const reply = (machine: Machine): object => {
    const { id, name, region, state, host_status, config, events } = machine
    const shown = { id, name, region, state, host_status, events }
    const status = platform.passesChecks(machine) ? 'passing' : 'critical'
    const checks = Object.keys(config.checks ?? {}).map((name) => ({ name, status }))
    return host_status === 'ok' ? { ...shown, config, checks } : { ...shown, config: null }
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
      const volume = config.mounts?.[0] && byId(app.volumes, config.mounts[0].volume)
      if (volume && (volume.region !== region || volume.state !== 'created'))
        throw refuse(400, 'volume is not usable here')
      if (volume?.attached_machine_id)
        throw refuse(412, 'failed_precondition: volume already claimed by machine')
      checkCapacity(platform, region, volume)
      // Fly's spec allows two Machines with one name, so the simulator does not refuse a duplicate either.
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
      const { config, skip_launch = false } = await c.req.json<Machine & { skip_launch?: boolean }>()
      checkConfig(config)
      if (config.mounts?.[0]?.volume !== machine.config.mounts?.[0]?.volume)
        throw refuse(400, 'cannot change the volume')
      if (platform.faults.fullRegions?.includes(machine.region)) {
        throw refuse(409, 'insufficient memory available to fulfill request')
      }
      checkQuota(platform, machine.region)
      platform.update(c.var.app, machine, config, skip_launch)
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
    .post('/:id/stop', (c) => {
      const machine = byId(c.var.app.machines, c.req.param('id'))
      if (machine.state !== 'started') {
        throw refuse(
          412,
          `failed_precondition: unable to stop machine from current state: '${machine.state}'`,
        )
      }
      platform.stop(machine)
      return c.json({ ok: true })
    })
    .post('/:id/:action{cordon|uncordon}', (c) => {
      byId(c.var.app.machines, c.req.param('id')).isCordoned = c.req.param('action') === 'cordon'
      return c.json({ ok: true })
    })
    .delete('/:id', (c) => {
      const machine = byId(c.var.app.machines, c.req.param('id'))
      if (machine.state === 'started' && !c.req.query('force'))
        throw refuse(412, 'failed_precondition: machine is started')
      platform.move(machine, 'destroying', 'destroyed')
      return c.json({ ok: true })
    })
}

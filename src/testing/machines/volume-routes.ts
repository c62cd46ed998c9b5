import { Hono } from 'hono'
import { refuse } from './gate.ts'
import { type AppEnv, byId } from './lookup.ts'
import { type Platform, randomId, type Volume } from './platform.ts'

export function volumeRoutes(platform: Platform): Hono<AppEnv> {
  return new Hono<AppEnv>()
    .get('/', (c) => c.json(c.var.app.volumes))
    .post('/', async (c) => {
      const { name, region, size_gb } = await c.req.json<Volume>()
      if (!/^[a-z0-9_]{1,30}$/.test(name) || !(size_gb >= 1)) throw refuse(400, 'invalid name or size')
      if (platform.faults.fullRegions?.includes(region)) throw refuse(409, 'aborted: no capacity')
      const { fullHosts = 0 } = platform.faults
      if (fullHosts > 0) platform.faults.fullHosts = fullHosts - 1
      const volume = {
        id: `vol_${randomId()}`,
        name,
        region,
        size_gb,
        state: 'created',
        attached_machine_id: null,
        isOnFullHost: fullHosts > 0,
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

// What this service adds to the machines backend. `npm run demo` runs it on simulated Machines.
import { expect, it } from 'vitest'
import { valkey } from '../valkey.ts'

const spec = { plan: 'small', primaryRegion: 'iad', readRegions: [], ipAddress: 'fdaa::1', options: {} }

it('gives the app a URL for writes and one for reads, each with the password', async () => {
  const { config, secrets } = await valkey.credentials(spec, {})
  expect(config).toEqual({
    VALKEY_URL: `redis://default:${secrets.PASSWORD}@[fdaa::1]:6379`,
    VALKEY_READ_URL: `redis://default:${secrets.PASSWORD}@[fdaa::1]:6380`,
  })
})

it('allows a third read region on the large plan only', async () => {
  const wanted = { ...spec, readRegions: ['mad', 'syd', 'gru'] }
  expect(await valkey.validate(wanted, {})).toContain('read_regions may name 2')
  expect(await valkey.validate({ ...wanted, plan: 'large' }, {})).toBeUndefined()
})

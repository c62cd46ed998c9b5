import { expect, it } from 'vitest'
import { createMachinesWorld, PLACE, plainService } from '../../support/machines-world.ts'
import { MINUTE } from '../../support/world.ts'

it("puts the vendor's name into the config, and is ready only once its record is published", async () => {
  const zone = new Map()
  let isDown = true
  const dns = {
    name: ({ appName }) => `${appName}.db.vendor.example`,
    async publish({ name, address }) {
      if (isDown) throw new Error('the DNS API is down')
      zone.set(name, address)
    },
    remove: async ({ name }) => zone.delete(name),
  }
  const world = await createMachinesWorld({
    service: plainService({ dns, config: ({ host }) => ({ HOST: host }) }),
  })
  const { config, fly_app_name } = await world.create({ id: 'e', ...PLACE })
  expect(config).toEqual({ HOST: `${fly_app_name}.db.vendor.example` })
  await world.run(MINUTE)
  expect((await world.get('e')).status).toBe('pending')

  isDown = false
  await world.run(MINUTE)
  expect([(await world.get('e')).status, [...zone]]).toEqual(['ready', [[config.HOST, PLACE.ip_address]]])
  await world.fly('DELETE', '/extensions/e')
  await world.run(2 * MINUTE)
  expect(zone.size).toBe(0)
})

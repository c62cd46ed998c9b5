import { vendorBackend } from './vendor.ts'
import { createWorld } from './world.ts'

/** `size` organizations with a ready resource each: `ext-0` of `org-0`, and so on. */
export async function createFleet(size, { backend = vendorBackend(), ...options } = {}) {
  const world = await createWorld({ backend, ...options })
  world.ids = []
  world.add = async (organization, count = 1) => {
    const ids = Array.from({ length: count }, (_, index) => `ext-${world.ids.length + index}`)
    for (const id of ids) await world.create({ id, name: id, organization_id: organization })
    world.ids.push(...ids)
    return ids
  }
  world.refreshAll = async (ids = world.ids) => {
    for (const id of ids) await world.provider.refresh(id, world.env, world.context)
    await world.drain()
  }
  world.status = async () => (await world.admin('GET', '/status')).body
  world.deletedAtFly = () => world.ids.filter((id) => world.announced(id).includes('resource.deleted'))
  for (let index = 0; index < size; index++) await world.add(`org-${index}`)
  await world.drain()
  return world
}

// What an organization's admin does, on the dashboard or through the customer's API.
import { PLAN_IDS } from '../plans.ts'
import { onResource } from './targets.ts'

async function submit(world, resource, form, fields) {
  const browser = await world.browserOf(resource.organization)
  return browser.post(`/dashboard/resources/${resource.id}/${form}`, fields)
}

export const customerOperations = {
  'a customer changes the plan': {
    weight: 2,
    run: onResource(async (world, resource) => {
      const plan = world.random.pick(PLAN_IDS)
      const reply = await submit(world, resource, 'plan', { plan })
      resource.patched({ plan })
      return world.expectStatus(reply, 303)
    }),
  },
  'a customer retries': {
    weight: 2,
    run: onResource(async (world, resource) => {
      const hasFailed = resource.status === 'error'
      const reply = await submit(world, resource, 'retry')
      if (hasFailed) resource.requested()
      return world.expectStatus(reply, hasFailed ? 303 : 409)
    }),
  },
  'a customer rotates the credentials': {
    weight: 2,
    run: onResource(async (world, resource) => {
      const hasOverlap = world.random.chance(0.5)
      const reply = await submit(world, resource, 'rotate', hasOverlap ? {} : { at_once: 'on' })
      // Only so many old credentials may overlap.
      const isRotated = world.expectStatus(reply, 303, ...(hasOverlap ? [409] : []))
      if (isRotated) resource.requested()
      return isRotated
    }),
  },
  'a customer switches deletion protection': {
    weight: 1.5,
    run: onResource(async (world, resource) => {
      resource.isProtected = !resource.isProtected
      const fields = { protected: resource.isProtected ? 'on' : 'off' }
      return world.expectStatus(await submit(world, resource, 'protection', fields), 303)
    }),
  },
  'a customer deletes': {
    weight: 1.5,
    run: onResource(async (world, resource) => {
      const reply = await submit(world, resource, 'delete', { name: resource.name })
      if (!resource.isProtected) resource.deleted()
      return world.expectStatus(reply, ...(resource.isProtected ? [400, 409] : [303]))
    }),
  },
  'a customer opens a page': {
    weight: 1.5,
    run: onResource(async (world, resource) => {
      const browser = await world.browserOf(resource.organization)
      const page = world.random.pick(['', '/settings', '/billing', '/activity'])
      return world.expectStatus(await browser.request(`/dashboard/resources/${resource.id}${page}`), 200)
    }),
  },
}

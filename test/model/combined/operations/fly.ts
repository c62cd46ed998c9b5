// What Fly does.
import { machineEvent, order } from '../../../support/fly.ts'
import { REFUSED_NAME } from '../backend.ts'
import { PLAN_IDS } from '../plans.ts'
import { ORGANIZATIONS } from '../world.ts'
import { hasRoom, onResource } from './targets.ts'

const REGIONS = [[], ['ams'], ['ams', 'syd']]

const post = (world, { id, name, plan, organization }) =>
  world.asFly('POST', '/extensions', order({ id, name, plan, organization_id: organization }))

async function placeOrder(world, { isReplyLost }) {
  if (!hasRoom(world)) return false
  const { random } = world
  const id = world.newId('ext')
  const plan = random.pick(PLAN_IDS)
  const fields = { id, name: id, plan, organization: random.pick(ORGANIZATIONS) }
  if (world.suspensions.has(fields.organization)) {
    world.reach('a suspended organization is refused')
    return world.expectStatus(await post(world, { ...fields, readRegions: [] }), 400)
  }
  const resource = world.addResource(fields)
  world.note(`  ${id}: ordered by ${resource.organization} on ${plan}`)
  const project = world.vendor.addProject(id)
  if (random.chance(0.25)) project.convergeFault.set(random.pick(['pending', 'error']), world.someDuration())
  if (isReplyLost) world.fly.refusals.set(id, 404)
  return world.expectStatus(await post(world, resource), 200)
}

/** Fly seldom asks about a resource that it has refused. When it does, it knows the resource from then on. */
const onKnownResource = (run) =>
  onResource(
    (world, resource) => {
      world.fly.refusals.delete(resource.id)
      resource.acknowledged()
      return run(world, resource)
    },
    ({ id }, { fly, random }) => !fly.refusals.has(id) || random.chance(0.2),
  )

async function patch(world, resource, changes) {
  const { plan, name, readRegions } = changes
  const reply = await world.asFly('PATCH', `/extensions/${resource.id}`, {
    plan,
    name,
    read_regions: readRegions,
  })
  resource.patched(changes)
  return world.expectStatus(reply, 200)
}

const answering = (status) => (world) => {
  world.fly.outage.set(status, world.someDuration())
  return true
}

export const flyOperations = {
  'Fly orders': { weight: 8, run: (world) => placeOrder(world, { isReplyLost: false }) },
  'Fly orders, and loses the reply': { weight: 3, run: (world) => placeOrder(world, { isReplyLost: true }) },
  'Fly repeats an order': {
    weight: 2,
    async run(world) {
      const resource = world.random.pick([...world.resources.values()])
      return resource && world.expectStatus(await post(world, resource), resource.isLive ? 200 : 409)
    },
  },
  'Fly reads a resource': {
    weight: 4,
    run: onKnownResource(async (world, { id }) =>
      world.expectStatus(await world.asFly('GET', `/extensions/${id}`), 200),
    ),
  },
  'Fly changes the plan': {
    weight: 4,
    run: onKnownResource((world, resource) => patch(world, resource, { plan: world.random.pick(PLAN_IDS) })),
  },
  'Fly changes the name': {
    weight: 2,
    run: onKnownResource((world, resource) => patch(world, resource, { name: world.newId('name') })),
  },
  'Fly changes the read regions': {
    weight: 2,
    run: onKnownResource((world, resource) =>
      patch(world, resource, { readRegions: world.random.pick(REGIONS) }),
    ),
  },
  'Fly asks for a name that the backend refuses': {
    weight: 1,
    run: onKnownResource(async (world, { id }) => {
      world.expectStatus(await world.asFly('PATCH', `/extensions/${id}`, { name: REFUSED_NAME }), 400)
      return true
    }),
  },
  'Fly deletes': {
    weight: 2,
    run: onResource(async (world, resource) => {
      const reply = await world.asFly('DELETE', `/extensions/${resource.id}`)
      if (!resource.isProtected) resource.deleted()
      return world.expectStatus(reply, resource.isProtected ? 409 : 200)
    }),
  },
  'Fly sends an event': {
    weight: 2,
    run: onResource(async (world, { id }) =>
      world.expectStatus(await world.host.fetch(...machineEvent(`machine-of-${id}`)), 200),
    ),
  },
  'Fly begins to accept a resource that it refused': {
    weight: 2,
    run: onResource(
      ({ fly }, { id }) => fly.refusals.delete(id),
      ({ id }, { fly }) => fly.refusals.has(id),
    ),
  },
  'Fly answers every webhook with 503': { weight: 1, run: answering(503) },
  'Fly answers every webhook with 404': { weight: 0.5, run: answering(404) },
  'Fly answers every webhook with 422': { weight: 0.5, run: answering(422) },
}

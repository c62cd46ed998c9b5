// What the operator does to resources.
import { PLAN_IDS } from '../plans.ts'
import { DAY, dayOf, startOfOpenDays } from '../time.ts'
import { ORGANIZATIONS } from '../world.ts'
import { hasRoom, onListed, onResource } from './targets.ts'

export const post = async (world, path, body, status = 200) =>
  world.expectStatus(await world.asOperator('POST', path, body), status)

async function importResource(world, { isAnnounced = false, billFrom = 0 }) {
  if (!hasRoom(world)) return false
  const { random } = world
  const id = world.newId('ext')
  const plan = random.pick(PLAN_IDS)
  const organization = random.pick(ORGANIZATIONS)
  const bill_from = billFrom ? dayOf(billFrom) : undefined
  world
    .addResource({ id, name: id, plan, organization, billFrom })
    .imported({ isAnnounced, suspension: world.suspensions.get(organization) })
  world.note(`  ${id}: ${world.operation}, for ${organization} on ${plan} ${bill_from ?? ''}`)

  const isMistyped = random.chance(0.1)
  const project = isMistyped ? undefined : world.vendor.addProject(id)
  if (random.chance(0.5))
    project?.convergeFault.set(random.pick(['error', 'suspended']), world.someDuration())
  if (isAnnounced && random.chance(0.6)) world.fly.refusals.set(id, random.pick([404, 422]))

  const row = {
    id,
    name: id,
    plan,
    bill_from,
    organization_id: organization,
    organization_email: `admins@${organization}.test`,
    user_id: 'user-1',
    config: { KEY: `key-of-${id}` },
  }
  return post(world, '/imports', { resources: [row], announce: isAnnounced })
}

export function resume(world, resource) {
  if (world.suspensions.has(resource.organization))
    return post(world, `/resources/${resource.id}/resume`, undefined, 409)
  resource.resumedByOperator()
  return post(world, `/resources/${resource.id}/resume`)
}

export function retry(world, resource) {
  if (resource.status === 'error') resource.requested()
  return post(world, `/resources/${resource.id}/retry`)
}

export async function deleteResource(world, resource) {
  resource.deleted()
  return world.expectStatus(await world.asOperator('DELETE', `/resources/${resource.id}`), 200)
}

export function confirmDeletion(world, resource) {
  resource.deleted()
  return post(world, '/held-deletions/confirm', { ids: [resource.id] })
}

export function resendWebhook(world, { id, resource_id }) {
  // It carries the present state, even that of a change with no result yet.
  const resource = world.resources.get(resource_id)
  resource.results.push(resource.view)
  world.note(`  ${resource_id}: a failed webhook is resent`)
  return post(world, `/webhooks/${id}/resend`)
}

export const resendNotice = (world, { id }) => post(world, `/notices/${id}/resend`)

async function restore(world, resource) {
  const { id } = resource
  if (world.random.chance(0.3)) world.fly.refusals.set(id, world.random.pick([404, 409]))
  await post(world, `/resources/${id}/restore`)
  // The organization's suspension may hide its status by now, but the announcement has it.
  const [{ status }] = world.host.db.query(
    "SELECT snapshot ->> 'status' AS status FROM webhooks WHERE resource_id = ? AND action = 'resource.created' ORDER BY id DESC",
    [id],
  )
  resource.restored({ isPending: status === 'pending' })
  resource.followsOrganization(world.suspensions.get(resource.organization))
  // What Fly was told before the deletion no longer counts.
  world.seen.byFly.get(id).lastTold = undefined
  return true
}

/** Without a reason, it resumes. The request itself deals with ten resources, and the model waits for no job. */
export function setSuspension(world, organization, reason) {
  const resources = world.live().filter((resource) => resource.organization === organization)
  if (!world.accounts.has(organization) || resources.length > (reason ? 7 : 10)) return false
  if (reason) world.suspensions.set(organization, reason)
  else world.suspensions.delete(organization)
  for (const resource of resources) resource.followsOrganization(reason)
  return post(world, `/organizations/${organization}/${reason ? 'suspend' : 'resume'}`, { reason })
}

export function purge(world, resource) {
  resource.purged()
  return post(world, `/resources/${resource.id}/purge`)
}

const onKept = (run) => (world) => {
  const resource = world.random.pick(world.kept())
  if (!resource) return false
  world.note(`  ${resource.id}: ${world.operation}`)
  return run(world, resource)
}

export const operatorOperations = {
  'the operator suspends': {
    weight: 3,
    run: onResource((world, resource) => {
      const reason = world.random.pick(['Abuse was reported.', 'An invoice is unpaid.'])
      resource.suspendedByOperator(reason)
      return post(world, `/resources/${resource.id}/suspend`, { reason })
    }),
  },
  'the operator resumes': {
    weight: 5,
    run: onResource(resume, ({ operatorSuspension }) => operatorSuspension),
  },
  'the operator suspends an organization': {
    weight: 0.7,
    run: (world) => setSuspension(world, world.random.pick(ORGANIZATIONS), 'Abuse was reported.'),
  },
  'the operator resumes an organization': {
    weight: 6,
    run: (world) => setSuspension(world, world.random.pick([...world.suspensions.keys()])),
  },
  'the operator rotates the credentials': {
    weight: 1,
    run: onResource((world, resource) => {
      resource.requested()
      return post(world, `/resources/${resource.id}/rotate`, {
        reason: 'A leak.',
        overlap_hours: world.random.pick([0, 5]),
      })
    }),
  },
  'the operator sets an option': {
    weight: 1,
    run: onResource(async (world, resource) => {
      resource.requested()
      const body = { options: { tier: world.newId('tier') } }
      return world.expectStatus(await world.asOperator('PATCH', `/resources/${resource.id}`, body), 200)
    }),
  },
  'the operator retries': { weight: 2, run: onResource(retry) },
  'the operator refreshes': {
    weight: 2,
    run: onResource((world, { id }) => post(world, `/resources/${id}/refresh`)),
  },
  'the operator deletes': { weight: 1, run: onResource(deleteResource) },
  'the operator moves a resource to another plan': {
    weight: 2,
    run: onResource((world, resource) => {
      const plan = world.random.pick(PLAN_IDS)
      const isOther = plan !== resource.plan
      if (isOther) resource.requested({ plan })
      return post(world, `/resources/${resource.id}/plan`, { plan }, isOther ? 200 : 400)
    }),
  },
  'the operator refreshes the fleet': { weight: 1, run: (world) => post(world, '/refresh', {}) },
  'the operator rotates the fleet': {
    weight: 0.7,
    run: (world) =>
      post(world, '/rotations', { reason: 'A leak.', overlap_hours: world.random.pick([0, 5]) }),
  },
  'the operator moves a plan of the fleet': {
    weight: 1,
    run(world) {
      const to = world.random.pick(PLAN_IDS)
      const from = world.random.pick(PLAN_IDS.filter((plan) => plan !== to))
      return post(world, '/plan-moves', { from, to })
    },
  },
  'the operator confirms a held deletion': {
    weight: 3,
    run: onResource(confirmDeletion, ({ isHeld, isWaiting }) => isHeld && !isWaiting),
  },
  'the operator restores': { weight: 6, run: onKept(restore) },
  'the operator purges': { weight: 1.5, run: onKept(purge) },
  'the operator imports': { weight: 1, run: (world) => importResource(world, {}) },
  'the operator imports with bill_from': {
    weight: 2,
    run: (world) => importResource(world, { billFrom: startOfOpenDays() + world.random.integer(0, 4) * DAY }),
  },
  'the operator imports and announces': {
    weight: 5,
    run: (world) => importResource(world, { isAnnounced: true }),
  },
  'the operator resends a webhook': { weight: 2, run: onListed('/webhooks/failed', resendWebhook) },
  'the operator resends a notice': { weight: 3, run: onListed('/notices/failed', resendNotice) },
}

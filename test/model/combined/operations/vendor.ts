// What happens in the vendor's system, and the vendor's deploys.
import { PLAN_IDS } from '../plans.ts'
import { DAY, dayOf, HOUR, MINUTE } from '../time.ts'
import { post } from './operator.ts'
import { onProject, onResource } from './targets.ts'

/** The vendor's system usually tells the provider of a change. Otherwise the next reconcile finds it. */
const changing = (change) =>
  onProject(async (world, project, resource) => {
    change(world, project, resource)
    if (world.random.chance(0.8)) await post(world, `/resources/${resource.id}/refresh`)
    return true
  })

const convergeFault = (fault) =>
  changing((world, project) => project.convergeFault.set(fault, world.someDuration()))

function newTerms({ random }, { meters, overage, scope }) {
  const calls = { ...meters.calls, included: random.pick([500, 1000, 2000]) }
  const terms = { meters: { ...meters, calls } }
  if (overage === 'refuse') return terms
  if (calls.price) calls.price = { ...calls.price, cents: random.integer(3, 20) }
  return {
    ...terms,
    monthlyCents: random.integer(5, 99) * 100,
    prorateIncluded: random.chance(0.7),
    scope: random.chance(0.4) ? random.pick(['resource', 'organization']) : scope,
  }
}

const deploying = (change) => (world) => {
  const id = world.random.pick(PLAN_IDS)
  const plan = world.plans[id]
  world.repricedPlan = id
  world.deploy({ ...world.plans, [id]: { ...plan, ...change(world, plan) } })
  world.note(`  ${id} is now ${JSON.stringify(world.plans[id])}`)
  return true
}

export const vendorOperations = {
  'converge says sleeping': { weight: 1.5, run: convergeFault('sleeping') },
  'converge says pending': { weight: 3, run: convergeFault('pending') },
  'converge says error': { weight: 4, run: convergeFault('error') },
  'converge says suspended': { weight: 2, run: convergeFault('suspended') },
  'converge says gone, wrongly': { weight: 2, run: convergeFault('gone') },
  'converge throws': { weight: 2, run: convergeFault('throws') },
  'converge says ready again': { weight: 4, run: changing((_world, project) => project.convergeFault.end()) },
  'the backend finds a held resource again': {
    weight: 4,
    run: onResource(
      (world, { id }) => {
        const fault = world.random.pick([undefined, 'pending', 'error', 'suspended'])
        world.vendor.projects.get(id).convergeFault.set(fault, world.someDuration())
        world.vendor.wrongKey.end()
        return post(world, `/resources/${id}/refresh`)
      },
      ({ id, isHeld }, { vendor }) => isHeld && vendor.projects.has(id),
    ),
  },
  'destroy throws': {
    weight: 1,
    run: onProject((world, project) => {
      project.destroyFault.set(true, world.someDuration())
      return true
    }),
  },
  'a project is deleted at the vendor': {
    weight: 1.5,
    run: changing(({ vendor }, _project, { id }) => vendor.projects.delete(id)),
  },
  'a plan is changed at the vendor': {
    weight: 2,
    run: changing(({ random }, project) => {
      project.plan = random.pick(PLAN_IDS)
    }),
  },
  'a config is changed at the vendor': {
    weight: 1,
    run: changing((world, project) => {
      project.config = { KEY: world.newId('key') }
    }),
  },
  'the backend finds nothing': {
    weight: 1.5,
    run(world) {
      world.vendor.wrongKey.set(true, world.someDuration())
      return post(world, '/refresh', {})
    },
  },
  'the backend lies about a part of the fleet': {
    weight: 2,
    async run(world) {
      const { random, vendor, host } = world
      const duration = world.someDuration()
      const lost = world.live().filter(({ id }) => vendor.projects.has(id) && random.chance(0.7))
      for (const { id } of lost) {
        if (!vendor.projects.has(id)) continue
        vendor.projects.get(id).convergeFault.set('gone', duration)
        await post(world, `/resources/${id}/refresh`)
        await host.runUntil(host.now + random.integer(1, 10) * MINUTE)
      }
      return lost.length > 0
    },
  },
  'the mail goes down': {
    weight: 1.5,
    run(world) {
      // A notice fails for good after three days.
      world.mailOutage.set(true, world.random.pick([HOUR, DAY, 6 * DAY]))
      return true
    },
  },
  'the vendor deploys': {
    weight: 1,
    run(world) {
      world.host.env.PROVISIONING_MODE = world.random.pick(['sync', 'async'])
      world.deploy()
      return true
    },
  },
  'the vendor deploys a price': {
    weight: 1.5,
    run: deploying((world, plan) => ({ ...newTerms(world, plan), next: undefined })),
  },
  'the vendor deploys a dated price': {
    weight: 1,
    run: deploying((world, plan) => ({
      next: { from: dayOf(Date.now() + world.random.integer(-1, 12) * DAY), ...newTerms(world, plan) },
    })),
  },
}

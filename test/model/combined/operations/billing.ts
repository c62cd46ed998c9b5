// Usage, and what the operator does to bills.
import { addCalls } from '../backend.ts'
import { readBill } from '../checks/bills.ts'
import { USAGE_TOKEN } from '../host.ts'
import { DAY, HOUR, isoOf } from '../time.ts'
import { post } from './operator.ts'
import { onListed, onProject, onResource } from './targets.ts'

const usageFault = (fault) =>
  onProject((world, project) => {
    project.usageFault.set(fault, world.someDuration())
    return true
  })

const decideHeldUsage = (decision) =>
  onListed('/held-usage', (world, { id }) => post(world, `/held-usage/${id}/${decision}`))

export const billingOperations = {
  'a resource is used': {
    weight: 4,
    run: onProject(({ random }, project) => {
      addCalls(project, random.integer(1, 1500))
      project.messages += random.integer(0, 600)
      project.storage = random.integer(8, 12)
      return true
    }),
  },
  'a counter spikes': {
    weight: 1.5,
    run: onProject((world, project, { id }) => {
      addCalls(project, 5_000_000)
      return post(world, `/resources/${id}/refresh`)
    }),
  },
  'a lifetime counter restarts': {
    weight: 1,
    run: onProject((_world, project) => {
      project.earlierMessages += project.messages
      project.messages = 0
      return true
    }),
  },
  'usage throws': { weight: 1.5, run: usageFault('throws') },
  'a counter reads zero': { weight: 1, run: usageFault('reads zero') },
  'a counter slips back': { weight: 1, run: usageFault('slips') },
  'usage lags': { weight: 1.5, run: usageFault('lags') },
  'usage is pushed': {
    weight: 3,
    run: onResource(async (world, { id }) => {
      const { random } = world
      const event = {
        id: world.newId('event'),
        resource_id: id,
        meter: 'calls',
        quantity: random.pick([10, 300, 900, 5_000_000]),
        time: isoOf(Date.now() - random.pick([0, 0, HOUR, 3 * DAY])),
      }
      const reply = await world.host.fetch('/backend/usage', {
        method: 'POST',
        headers: { Authorization: `Bearer ${USAGE_TOKEN}` },
        body: JSON.stringify({ events: [event, event] }),
      })
      return world.expectStatus(reply, 200) && reply.body.accepted === 1
    }),
  },
  'Fly reads a bill': {
    weight: 3,
    run: onResource(async (world, { organization }) => {
      const from = Date.now() - world.random.integer(0, 40) * DAY
      await readBill(
        world,
        organization,
        from,
        Math.min(from + world.random.integer(0, 40) * DAY, Date.now()),
      )
      return true
    }),
  },
  'the operator accepts held usage': { weight: 3, run: decideHeldUsage('accept') },
  'the operator rejects held usage': { weight: 3, run: decideHeldUsage('reject') },
  'the operator withdraws a price': {
    weight: 3,
    async run(world) {
      const path = `/plans/${world.repricedPlan}/withdraw-price`
      // The open days may have the deployed price already.
      return world.expectStatus(await world.asOperator('POST', path), 200, 409)
    },
  },
}

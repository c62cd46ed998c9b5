// Wrong readings, and the operator's corrections.
import assert from 'node:assert/strict'
import { addCalls } from '../backend.ts'
import { readOpenDays } from '../checks/bills.ts'
import { sumOf } from '../items.ts'
import { DAY, dayOf } from '../time.ts'
import { LIMITS, mayChangeLimit, setLimit } from './accounts.ts'
import { post } from './operator.ts'
import { onProject, onResource } from './targets.ts'

async function owedBy(world, account) {
  await readOpenDays(world, account)
  return sumOf(account.items, 'costs') - account.creditRemaining
}

/** The preview, the reply and the bill must agree on what it changes. */
async function correct(world, { id, organization }, fields) {
  const account = world.accounts.get(organization)
  const request = { id: world.newId('correction'), reason: 'The meter was wrong', ...fields }
  const send = (more) =>
    world.asOperator('POST', `/resources/${id}/usage-corrections`, { ...request, ...more })
  const preview = await send({ dry_run: true })
  // The resource may not have existed on that day.
  if (!world.expectStatus(preview, 200, 400)) return false

  const before = await owedBy(world, account)
  const reply = await send()
  world.expectStatus(reply, 200)
  world.note(`  ${id}: ${reply.text}`)
  const change = (await owedBy(world, account)) - before
  const told = [preview.body.cents, reply.body.cents]
  assert.deepEqual(
    told,
    [change, change],
    `A correction of ${id} said [${told}] cents, but changed the bill by ${change}`,
  )
  return true
}

export const correctionOperations = {
  // Too small to be held, and larger than most limits.
  'a reading is wrong': {
    weight: 3,
    run: onProject((world, project, resource) => {
      addCalls(project, world.random.pick([6000, 50_000]))
      world.wrongReadings.push({ resource, day: dayOf(Date.now()) })
      return post(world, `/resources/${resource.id}/refresh`)
    }),
  },
  'the operator corrects a wrong reading': {
    weight: 3,
    async run(world) {
      const { random } = world
      const { resource, day } = world.wrongReadings.pop() ?? {}
      if (!resource) return false
      // A customer who has been stopped may not wait for the operator.
      const account = world.accounts.get(resource.organization)
      if (resource.isLive && mayChangeLimit(account) && random.chance(0.3))
        await setLimit(world, account, random.pick(LIMITS))
      return correct(world, resource, { day, meter: 'calls', total: random.pick([0, 50, 2500]) })
    },
  },
  'the operator corrects usage': {
    weight: 2.5,
    run: onResource((world, resource) => {
      const { random } = world
      // A level that the operator sets during a hold is rightly billed, so the check of gauges could not judge it.
      const meter = random.pick(resource.isHeld ? ['calls', 'messages'] : ['calls', 'messages', 'storage'])
      resource.hasCorrectedMessages ||= meter === 'messages'
      return correct(world, resource, {
        day: dayOf(Date.now() - random.pick([0, 1, 1, 2, 6, 20]) * DAY),
        meter,
        total: random.integer(0, meter === 'storage' ? 8 : 2000),
      })
    }),
  },
}

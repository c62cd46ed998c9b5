// The end of a history: every fault ends, and the operator does what the console asks for.
import assert from 'node:assert/strict'
import { askForViews } from './checks/views.ts'
import {
  confirmDeletion,
  post,
  purge,
  resendNotice,
  resendWebhook,
  resume,
  retry,
  setSuspension,
} from './operations/operator.ts'
import { DAY, HOUR, MINUTE, monthsSince, startOfDay } from './time.ts'

/** Longer than any backoff. */
const letWorkFinish = ({ host }) => host.runUntil(host.now + 2 * HOUR, 30 * MINUTE)

export async function mend(world) {
  const { host, vendor, fly } = world
  const faults = [host.queueFault, host.sweepOutage, fly.outage, vendor.wrongKey, world.mailOutage]
  for (const { convergeFault, usageFault, destroyFault } of vendor.projects.values()) {
    faults.push(convergeFault, usageFault, destroyFault)
  }
  for (const fault of faults) fault.end()
  fly.refusals.clear()
  for (const { id, state } of await world.list('/jobs'))
    if (state === 'paused') await post(world, `/jobs/${id}/resume`)
  for (const organization of [...world.suspensions.keys()]) await setSuspension(world, organization)
  await post(world, '/refresh', {})
  await letWorkFinish(world)

  for (const resource of world.live()) {
    if (resource.isHeld) await confirmDeletion(world, resource)
    else if (resource.operatorSuspension) await resume(world, resource)
    else await retry(world, resource)
  }
  for (const resource of world.kept()) await purge(world, resource)
  for (const webhook of await world.list('/webhooks/failed')) await resendWebhook(world, webhook)
  for (const notice of await world.list('/notices/failed')) await resendNotice(world, notice)
  await letWorkFinish(world)
  return true
}

/** So that the ledger has all that the history did. */
export async function closeLastDay(world) {
  await world.host.runUntil(startOfDay(Date.now()) + DAY + HOUR)
  return askForViews(world, [...world.accounts.values()], monthsSince(world.startsAt))
}

export async function checkNothingIsStuck(world) {
  const live = world.live()
  for (const { id, status, isKnownToFly, dueNotice } of live) {
    assert.equal(status, 'ready', `${id} is still ${status}`)
    assert(isKnownToFly, `${id} is still unknown to Fly`)
    assert(!dueNotice, `${id} never got the notice ${dueNotice?.kind}`)
  }
  const projects = [...world.vendor.projects.keys()]
  const ids = live.map(({ id }) => id)
  assert.deepEqual(projects, ids, `The backend holds [${projects}], but [${ids}] are live`)

  const { body } = await world.asOperator('GET', '/status')
  const runningJobs = (await world.list('/jobs')).filter(({ state }) => state === 'running')
  const leftOver = {
    cleanUps: body.resources.deleting,
    pendingWebhooks: body.webhooks.pending,
    failedWebhooks: body.webhooks.failed,
    failedNotices: (await world.list('/notices/failed')).length,
    runningJobs: runningJobs.length,
    heldDeletions: body.held_deletions,
    orphans: body.disowned,
    failing: body.failing,
  }
  for (const [what, value] of Object.entries(leftOver)) assert(!value, `${what}: ${JSON.stringify(value)}`)
}

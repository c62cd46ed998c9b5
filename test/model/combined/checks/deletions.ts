// A wrong answer or a wrong click costs no data and no money.
import assert from 'node:assert'
import { isoOf, MINUTE } from '../time.ts'

export function checkWaits({ believed, waitMinutes }) {
  for (const { id, after, wasPastLimit } of believed.splice(0)) {
    assert(after >= waitMinutes * MINUTE, `${id} was deleted ${after} ms after it was reported gone`)
    assert(!wasPastLimit, `${id} was deleted on the backend's word, although the limit on losses was passed`)
  }
}

export function checkKeeping(world) {
  for (const { id, suspension, keptUntil, expected } of world.whileKept.splice(0)) {
    assert(
      suspension && keptUntil === expected,
      `${id} is deleted, but converge was not told to cut it off and keep it`,
    )
  }
  for (const { id, at, isLive, keptUntil = 0 } of world.destructions.splice(0)) {
    assert(!isLive, `${id} was destroyed while it was live`)
    assert(at >= keptUntil, `${id} was destroyed, although it is kept until ${isoOf(keptUntil)}`)
    if (keptUntil) world.reach('a kept resource is destroyed in time')
  }
}

/** No more is billed than the counter has truly counted, unless wrong readings have mimicked a restart. */
export function checkCounters({ host, vendor, resources }) {
  const rows = host.db.query(
    "SELECT resource_id AS id, sum(quantity) AS billed FROM usage_written WHERE meter = 'messages' GROUP BY 1",
  )
  for (const { id, billed } of rows) {
    const project = vendor.projects.get(id)
    if (!project || resources.get(id).hasCorrectedMessages) continue
    const used = project.earlierMessages + project.messages
    assert(
      billed <= used + project.mistakenMessages,
      `${id} is billed ${billed} messages, but has sent ${used}`,
    )
  }
}

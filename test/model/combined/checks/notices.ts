import assert from 'node:assert/strict'
import { MINUTE } from '../time.ts'

/** An all-clear first waits for the warning that it replaces, so a notice may need a second round. */
function hasHadItsTurn({ healthyRounds }, { since }) {
  const first = healthyRounds.find((time) => time >= since + MINUTE)
  return first !== undefined && healthyRounds.at(-1) >= first + MINUTE
}

export function checkNotices(world) {
  for (const { notice, resource, dueKind } of world.notices.splice(0)) {
    assert(!world.seen.noticeIds.has(notice.id), `The notice ${notice.id} went out twice: ${notice.subject}`)
    world.seen.noticeIds.add(notice.id)
    if (!resource) continue
    assert(
      notice.kind === dueKind,
      `${resource.id} got the notice ${notice.kind}, but ${dueKind ?? 'none'} was due`,
    )
  }
  // One that the mail has refused backs off, and may wait for the operator. It is checked once all is mended.
  for (const { id, dueNotice } of world.live()) {
    if (!dueNotice || dueNotice.hasBounced) continue
    assert(!hasHadItsTurn(world.host, dueNotice), `${id} never got the notice ${dueNotice.kind}`)
  }
}

import { requireSuspension } from '../../auth/customers/suspension-sql.ts'
import { violated } from '../../db/guards.ts'
import { findResource } from '../../db/resource-lookup-sql.ts'
import { conflict } from '../../lib/http-errors.ts'
import { OPERATOR } from '../../model/order.ts'
import { isUnanswered } from '../../model/record.ts'
import { noSuchExtension } from '../../model/refusals.ts'
import type { Runtime } from '../../runtime.ts'
import type { LifecycleEvent } from '../lifecycle/events.ts'
import { transition } from '../lifecycle/transition.ts'
import { requireKept } from '../resource-sql.ts'
import { eventToFollow, suspensionOf } from './suspend.ts'

// What the operator can do with a deleted resource while its data is kept.

/** Brings it back with its keys and tokens. It is billed from when Fly accepts it. */
export const restoreResource = (runtime: Runtime, id: string): Promise<void> =>
  changeKept(runtime, id, { type: 'restored', summary: 'Restored' })

export const purgeResource = (runtime: Runtime, id: string): Promise<void> =>
  changeKept(runtime, id, { type: 'keepingEnded', summary: 'Purged its data' })

async function changeKept(runtime: Runtime, id: string, event: LifecycleEvent): Promise<void> {
  const record = await runtime.db.first(findResource(id))
  if (!record || isUnanswered(record)) throw noSuchExtension()
  if (record.deletedAt === undefined) throw conflict('That resource is not deleted.')
  const notKept = conflict("That resource's data is no longer kept.")
  if (record.status !== 'kept') throw notKept
  const reason = await suspensionOf(runtime, record)
  const following = event.type === 'restored' ? eventToFollow(record, reason) : undefined
  await transition(runtime, record, {
    events: following ? [event, following] : [event],
    actor: OPERATOR.actor,
    statements: [requireKept(id), requireSuspension(record.organizationId, reason)],
  }).catch((error) => {
    throw violated(error, 'resourceIsKept') ? notKept : error
  })
}

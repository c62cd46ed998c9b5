import { customerOf, findCustomer } from '../../auth/customers/customer-sql.ts'
import { violated } from '../../db/guards.ts'
import { requireUnspent, spendNonce } from '../../db/nonce-sql.ts'
import { findLiveResource, findResource, requireLive } from '../../db/resource-lookup-sql.ts'
import { firstRow } from '../../db/results.ts'
import type { Statement } from '../../db/statement.ts'
import { conflict } from '../../lib/http-errors.ts'
import { DAY, SECOND, withTimeout } from '../../lib/time.ts'
import type { AnyBackend } from '../../model/backend.ts'
import type { Requester } from '../../model/order.ts'
import { OPERATOR } from '../../model/order.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { noSuchExtension } from '../../model/refusals.ts'
import { Refusal } from '../../model/signals.ts'
import type { Runtime } from '../../runtime.ts'
import { customerMessageOf } from '../customer-message.ts'
import { callInRequest } from '../errors/call-in-request.ts'
import { recordRecovery } from '../errors/error-sql.ts'
import type { LifecycleEvent } from '../lifecycle/events.ts'
import { deleteUnread, transition } from '../lifecycle/transition.ts'
import { openResource, secretValuesOf } from '../open-resource.ts'
import { requireUnprotected } from '../resource-sql.ts'

const VALIDATION_TIMEOUT = 3 * SECOND

const PROTECTED = 'The extension is protected from deletion. An admin can turn that off on its Settings page.'

export const keepingTimeOf = ({ keepDeletedDays = 0 }: AnyBackend): number =>
  Math.round(keepDeletedDays * DAY)

/** A deletion by Fly or the customer, which the backend or the resource's protection may refuse. */
export async function deleteResource(runtime: Runtime, id: string, requester: Requester): Promise<void> {
  const { db, backend } = runtime
  const refusal = backend.validateDeletion && (await askBackend(runtime, id, requester))
  if (!refusal && (await tryToDelete(runtime, id, requester, requireUnprotected(id)))) return

  // The nonce is spent, or this request could be replayed once the reason for the refusal has passed.
  const { record } = await db.batch(spendNonce(requester.nonce), { record: firstRow(findLiveResource(id)) })
  throw record ? conflict(refusal || PROTECTED) : noSuchExtension()
}

export async function deleteAsOperator(runtime: Runtime, id: string): Promise<void> {
  if (!(await tryToDelete(runtime, id, OPERATOR, requireLive(id)))) throw noSuchExtension()
}

/** Returns the backend's reason to refuse, if it has one. */
async function askBackend(runtime: Runtime, id: string, { nonce }: Requester): Promise<string | undefined> {
  const { db, backend, env } = runtime
  const { record, row } = await db.batch(requireUnspent(nonce), {
    record: firstRow(findLiveResource(id)),
    row: firstRow(findCustomer(id)),
  })
  if (!record || record.isProtected) return undefined

  const { resource } = await openResource(runtime, record)
  const secretValues = secretValuesOf(resource)
  const context = { env, log: runtime.log.with({}, secretValues), customer: customerOf(record, row) }
  try {
    const reason = await callInRequest(runtime, 'validateDeletion', { ...resource, secretValues }, () =>
      withTimeout('it', VALIDATION_TIMEOUT, (signal) =>
        backend.validateDeletion?.(resource, { ...context, signal }),
      ),
    )
    return reason ? customerMessageOf(reason, secretValues) : undefined
  } catch (error) {
    if (error instanceof Refusal) return error.message || 'The provider refused the deletion.'
    throw error
  }
}

/** Returns false, having changed nothing, unless `precondition` holds. The reconciler then cleans up until it succeeds. */
export async function tryToDelete(
  runtime: Runtime,
  id: string,
  { actor, nonce }: Requester,
  precondition: Statement,
  summary = 'Deleted',
): Promise<boolean> {
  const keptFor = keepingTimeOf(runtime.backend)
  const statements = [spendNonce(nonce), precondition, recordRecovery(id, 'request')]
  try {
    // The notice of how long its data is kept needs the row.
    const record = keptFor > 0 ? await runtime.db.first(findResource(id)) : undefined
    const events: LifecycleEvent[] = [{ type: 'deleted', keptFor, summary }]
    if (record) await transition(runtime, record, { events, actor, statements })
    else await deleteUnread(runtime, id, { actor, summary, statements })
    return true
  } catch (error) {
    if (violated(error, 'resourceIsLive', 'resourceIsUnprotected', 'deletionIsHeld')) return false
    throw error
  }
}

export async function setDeletionProtection(
  runtime: Runtime,
  record: ResourceRecord,
  isProtected: boolean,
  { actor }: Requester,
): Promise<void> {
  const summary = `Turned deletion protection ${isProtected ? 'on' : 'off'}`
  await transition(runtime, record, { events: [{ type: 'protectionSet', isProtected, summary }], actor })
}

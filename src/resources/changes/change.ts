// Changes what is wanted of a resource. The reconciler then carries the change out.

import { customerOf, findCustomer, saveOrganizationEmail } from '../../auth/customers/customer-sql.ts'
import { violated } from '../../db/guards.ts'
import { requireUnspent, spendNonce } from '../../db/nonce-sql.ts'
import { findLiveResource } from '../../db/resource-lookup-sql.ts'
import { firstRow } from '../../db/results.ts'
import type { Statement } from '../../db/statement.ts'
import type { Customer } from '../../model/account.ts'
import type { Provisioned, Requester } from '../../model/order.ts'
import { noSuchExtension } from '../../model/refusals.ts'
import type { Runtime } from '../../runtime.ts'
import type { LifecycleEvent } from '../lifecycle/events.ts'
import type { Change } from '../lifecycle/transition.ts'
import { MAX_TRIES, tooBusy, tryTransition } from '../lifecycle/transition.ts'
import { type OpenResource, openResource } from '../open-resource.ts'
import { acknowledge } from '../orphans/acknowledge.ts'

export interface Asker extends Requester {
  /** These commit together with the change, also if there turns out to be nothing to change. */
  alongWith?: Statement[]
}

export interface Edit extends Pick<Change, 'statements' | 'notices'> {
  event?: LifecycleEvent
}

/**
 * Reads the resource, asks `edit` what to change, and writes that only if nothing else changed it meanwhile.
 * Otherwise it starts again. `edit` returns undefined when there is nothing to do.
 */
export async function changeResource(
  runtime: Runtime,
  id: string,
  { actor, nonce, isFly, organizationEmail, alongWith = [] }: Asker,
  edit: (current: OpenResource, customer: Customer) => Edit | undefined | Promise<Edit | undefined>,
): Promise<Provisioned> {
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const { found, customer } = await runtime.db.batch(
      requireUnspent(nonce),
      organizationEmail ? saveOrganizationEmail(id, organizationEmail) : undefined,
      { found: firstRow(findLiveResource(id)), customer: firstRow(findCustomer(id)) },
    )
    const record = found && isFly ? await acknowledge(runtime, found) : found
    if (!record || record.deletedAt !== undefined) throw noSuchExtension()

    const current = await openResource(runtime, record)
    const { event, statements = [], notices } = (await edit(current, customerOf(record, customer))) ?? {}
    try {
      const { after } = await tryTransition(runtime, record, {
        events: event ? [event] : [],
        actor,
        statements: [spendNonce(nonce), ...alongWith, ...statements],
        notices,
      })
      return { ...current.resource, name: after.name }
    } catch (error) {
      if (!violated(error, 'resourceUnchanged')) throw error
    }
  }
  throw tooBusy()
}

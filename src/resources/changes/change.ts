// Changes what is wanted of a resource. The reconciler then carries the change out.

import { customerOf, findCustomer, saveOrganizationEmail } from '../../auth/customers/customer-sql.ts'
import { violated } from '../../db/guards.ts'
import { requireUnspent, spendNonce } from '../../db/nonce-sql.ts'
import { findLiveResource } from '../../db/resource-lookup-sql.ts'
import { firstRow } from '../../db/results.ts'
import type { Statement } from '../../db/statement.ts'
import { recordActivity } from '../../db/timeline-sql.ts'
import { conflict } from '../../lib/http-errors.ts'
import type { Customer } from '../../model/account.ts'
import type { Spec } from '../../model/backend.ts'
import type { Requester } from '../../model/order.ts'
import { noSuchExtension } from '../../model/refusals.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { type OpenResource, openResource, type Secrets, sealSecrets, specOf } from '../open-resource.ts'
import { acknowledge } from '../orphans/orphan-sql.ts'
import { requireGeneration, updateResource } from '../resource-sql.ts'

const MAX_TRIES = 25

export interface Edit {
  /**
   * The timeline's entry. With it, `spec` and `secrets` are stored and the resource becomes pending.
   * Without it, only `statements` are run.
   */
  summary?: string
  spec?: Spec
  secrets?: Secrets
  /** Committed with the change. */
  statements?: Statement[]
}

/**
 * Reads the resource, asks `edit` what to change, and writes that only if nothing else changed it meanwhile.
 * Otherwise it starts again. `edit` returns undefined when there is nothing to do.
 */
export async function changeResource(
  runtime: Runtime,
  id: string,
  requester: Requester,
  edit: (current: OpenResource, customer: Customer) => Edit | undefined | Promise<Edit | undefined>,
): Promise<Spec & Pick<OpenResource['resource'], 'config' | 'flyAppName'>> {
  const { db } = runtime
  for (let tries = 0; tries < MAX_TRIES; tries++) {
    const { record, customer } = await db.batch(
      requireUnspent(requester.nonce),
      requester.organizationEmail ? saveOrganizationEmail(id, requester.organizationEmail) : undefined,
      requester.isFly ? acknowledge(id, Date.now()) : undefined,
      { record: firstRow(findLiveResource(id)), customer: firstRow(findCustomer(id)) },
    )
    if (!record) throw noSuchExtension()
    const current = await openResource(runtime, record)
    const change = await edit(current, customerOf(record, customer))
    if (!change) {
      if (requester.nonce) await db.batch(spendNonce(requester.nonce))
      return current.resource
    }
    const spec = change.spec ?? specOf(record, current.secrets.options)
    const secrets = { ...(change.secrets ?? current.secrets), options: spec.options }
    const sealedSecrets = await sealSecrets(runtime, id, secrets)
    const { summary } = change
    const now = Date.now()
    try {
      await db.batch(
        spendNonce(requester.nonce),
        requireGeneration(record),
        ...(summary
          ? [
              updateResource(spec, sealedSecrets, now),
              recordActivity(id, { at: now, actor: requester.actor, summary }),
            ]
          : []),
        ...(change.statements ?? []),
      )
    } catch (error) {
      if (violated(error, 'resourceUnchanged', 'leaseIsHeld')) continue
      throw error
    }
    runtime.rows.invalidate()
    enqueue(runtime, 'resource', id)
    return { ...spec, config: secrets.config, flyAppName: record.flyAppName }
  }
  throw conflict('The extension is being changed by other requests. Try again.')
}

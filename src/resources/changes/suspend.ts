// The operator's suspension. Unlike one that `converge` reports, it lasts until the operator lifts it.

import { findSuspensions, requireSuspension } from '../../auth/customers/suspension-sql.ts'
import type { Statement } from '../../db/statement.ts'
import { conflict } from '../../lib/http-errors.ts'
import { OPERATOR } from '../../model/order.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import type { LifecycleEvent } from '../lifecycle/events.ts'
import { changeResource } from './change.ts'

export async function suspendResource(runtime: Runtime, id: string, reason: string): Promise<void> {
  await changeResource(runtime, id, OPERATOR, ({ record }) => {
    if (record.operatorSuspension === reason && !record.isSuspendedWithOrganization) return undefined
    return { event: { type: 'suspendedByOperator', reason, summary: `Suspended: ${reason}` } }
  })
}

export async function resumeResource(runtime: Runtime, id: string): Promise<void> {
  await changeResource(runtime, id, OPERATOR, async ({ record }) => {
    if (await suspensionOf(runtime, record))
      throw conflict('Its whole organization is suspended. Resume that first.')
    if (record.operatorSuspension === undefined) {
      throw conflict(
        "The operator has not suspended this resource. A backend's suspension ends when converge reports ready.",
      )
    }
    return {
      event: { type: 'resumedByOperator', summary: 'Lifted the suspension' },
      statements: [requireSuspension(record.organizationId, undefined)],
    }
  })
}

/** The reason for which the organization is suspended, if it is. */
export const suspensionOf = async (
  { db }: Runtime,
  { organizationId }: { organizationId: string },
): Promise<string | undefined> => (await db.first(findSuspensions([organizationId])))?.reason

/** What makes a resource agree with its organization's suspension. One that is suspended by itself stays so. */
export function eventToFollow(
  record: ResourceRecord,
  reason: string | undefined,
): LifecycleEvent | undefined {
  const { operatorSuspension, isSuspendedWithOrganization } = record
  if (operatorSuspension === reason || (operatorSuspension !== undefined && !isSuspendedWithOrganization))
    return undefined
  if (reason === undefined)
    return { type: 'resumedByOperator', summary: "Lifted the organization's suspension" }
  return {
    type: 'suspendedByOperator',
    reason,
    isWithOrganization: true,
    summary: `Suspended the organization: ${reason}`,
  }
}

export async function followOrganization(
  runtime: Runtime,
  id: string,
  alongWith: Statement[],
): Promise<void> {
  await changeResource(runtime, id, { ...OPERATOR, alongWith }, async ({ record }) => {
    const reason = await suspensionOf(runtime, record)
    return {
      event: eventToFollow(record, reason),
      statements: [requireSuspension(record.organizationId, reason)],
    }
  })
}

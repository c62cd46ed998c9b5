// The operator's suspension. Unlike one that `converge` reports, it lasts until the operator lifts it.

import { conflict } from '../../lib/http-errors.ts'
import { OPERATOR } from '../../model/order.ts'
import type { Runtime } from '../../runtime.ts'
import { changeResource } from './change.ts'

export async function suspendResource(runtime: Runtime, id: string, reason: string): Promise<void> {
  await changeResource(runtime, id, OPERATOR, ({ record }) => {
    if (record.operatorSuspension === reason) return undefined
    return { event: { type: 'suspendedByOperator', reason, summary: `Suspended: ${reason}` } }
  })
}

export async function resumeResource(runtime: Runtime, id: string): Promise<void> {
  await changeResource(runtime, id, OPERATOR, ({ record }) => {
    if (record.operatorSuspension === undefined) {
      throw conflict(
        "The operator has not suspended this resource. A backend's suspension ends when converge reports ready.",
      )
    }
    return { event: { type: 'resumedByOperator', summary: 'Lifted the suspension' } }
  })
}

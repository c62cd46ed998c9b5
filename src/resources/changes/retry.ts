import { findResource } from '../../db/resource-lookup-sql.ts'
import { conflict } from '../../lib/http-errors.ts'
import type { Requester } from '../../model/order.ts'
import { OPERATOR } from '../../model/order.ts'
import { noSuchExtension } from '../../model/refusals.ts'
import type { Runtime } from '../../runtime.ts'
import { canRetry } from '../phase.ts'
import { changeResource } from './change.ts'
import { refreshResource } from './refresh.ts'

export async function retryResource(runtime: Runtime, id: string, requester: Requester): Promise<void> {
  await changeResource(runtime, id, requester, ({ record }) => {
    if (!canRetry(record)) throw conflict('Only an extension that has failed can be retried.')
    return { event: { type: 'retried', summary: 'Retried' } }
  })
}

/** The operator's retry. A resource that has not failed is only reconciled again. */
export async function retryOrRefresh(runtime: Runtime, id: string): Promise<void> {
  const record = await runtime.db.first(findResource(id))
  if (record && canRetry(record)) return retryResource(runtime, id, OPERATOR)
  if (!(await refreshResource(runtime, id))) throw noSuchExtension()
}

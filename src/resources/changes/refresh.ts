import { findResource } from '../../db/resource-lookup-sql.ts'
import { firstRow } from '../../db/results.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { wakeResource } from '../resource-sql.ts'

/** Has the resource reconciled soon. Returns false if it does not exist, or has been destroyed. */
export async function refreshResource(runtime: Runtime, id: string): Promise<boolean> {
  const { record } = await runtime.db.batch(wakeResource(id, Date.now()), {
    record: firstRow(findResource(id)),
  })
  if (!record || record.status === 'deleted') return false
  enqueue(runtime, 'resource', id)
  return true
}

export async function refreshResources(runtime: Runtime, ids: string[]): Promise<void> {
  await runtime.db.batch(...ids.map((id) => wakeResource(id, Date.now())))
  for (const id of ids) enqueue(runtime, 'resource', id)
}

import { findResource } from '../../db/resource-lookup-sql.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { wakeResource } from '../resource-sql.ts'

/** Prompts a look. Returns false if there is nothing left of the resource to look at. */
export async function refreshResource(runtime: Runtime, id: string): Promise<boolean> {
  const [, [record]] = await runtime.db.batch(wakeResource(id, Date.now()), findResource(id))
  if (!record || record.status === 'deleted') return false
  enqueue(runtime, 'resource', id)
  return true
}

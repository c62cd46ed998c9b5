import { findResource } from '../../db/resource-lookup-sql.ts'
import { ring } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { wakeResource } from '../resource-sql.ts'

/** Prompts a look. Returns false if there is nothing left of the resource to look at. */
export async function promptLook(runtime: Runtime, id: string): Promise<boolean> {
  const [, [record]] = await runtime.db.batch(wakeResource(id, Date.now()), findResource(id))
  if (!record || record.status === 'deleted') return false
  ring(runtime, 'resource', id)
  return true
}

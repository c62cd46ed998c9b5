import type { ResourceRecord } from '../model/record.ts'
import type { Runtime } from '../runtime.ts'
import { wakeResource } from '../store/resources.ts'
import { ring } from './doorbell.ts'

/** Prompts a look. Returns the row, unless there is nothing left of the resource to look at. */
export async function promptLook(runtime: Runtime, id: string): Promise<ResourceRecord | undefined> {
  const record = await runtime.db.first(wakeResource(id, Date.now()))
  if (record) ring(runtime, 'resource', id)
  return record
}

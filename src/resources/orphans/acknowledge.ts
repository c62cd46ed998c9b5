import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import { transition } from '../lifecycle/transition.ts'

/** Fly has asked about the resource, and so knows it. This takes a round trip once in a resource's life. */
export async function acknowledge(runtime: Runtime, record: ResourceRecord): Promise<ResourceRecord> {
  return (await transition(runtime, record, { events: [{ type: 'acknowledged' }] })).after
}

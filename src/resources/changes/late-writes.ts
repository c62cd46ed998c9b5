// An isolate goes on serving a deleted resource until its cache catches up. What it writes must not outlive `destroy`.

import { findResource } from '../../db/resource-lookup-sql.ts'
import { TRUSTED_FOR } from '../../db/row-cache.ts'
import { SECOND } from '../../lib/time.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import { transition } from '../lifecycle/transition.ts'

const QUICK_REQUEST = SECOND

/** When every quick request that a stale cache let through has ended. `destroy` waits until then. */
export const lastQuickWriteOf = ({ deletedAt = 0 }: ResourceRecord): number =>
  deletedAt + TRUSTED_FOR + QUICK_REQUEST

/** Call this after a request that may have written. If it was slow, `destroy` may have run before its write. */
export function checkForLateWrite(runtime: Runtime, record: ResourceRecord, admittedAt: number): void {
  if (Date.now() - admittedAt < QUICK_REQUEST) return
  runtime.background('check for a late write', destroyAgainIfDeleted(runtime, record))
}

async function destroyAgainIfDeleted(runtime: Runtime, record: ResourceRecord): Promise<void> {
  const { db, rows } = runtime
  // Any `destroy` comes later than the cache can be stale, so a resource that is still cached has not had one.
  if ((await rows.read(db, [], record.id)).resource) return
  const deleted = await db.first(findResource(record.id))
  const { sealedSecrets, sealedMemo } = record
  if (deleted)
    await transition(runtime, deleted, { events: [{ type: 'writtenLate', sealedSecrets, sealedMemo }] })
}

// The one path by which usage reaches a bill, whether it was read, pushed, accepted or corrected.

import type { Entry, Queries, Results } from '../../db/results.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { hurryLimitChecks } from '../limits/limit-sql.ts'
import type { UsageEntry } from './entries.ts'
import type { HeldUsage } from './hold-sql.ts'
import { endHold, saveHeld } from './hold-sql.ts'
import { addEntries } from './usage-sql.ts'

interface UsageChange<Reads extends Queries> {
  organizationIds: string[]
  entries: UsageEntry[]
  held?: HeldUsage[]
  endedHolds?: HeldUsage[]
  /** These run before and after the usage is added, in the same batch. */
  guards?: Entry[]
  statements?: Entry[]
  reads?: Reads
}

/** Any change may reach a spending limit, or lift its stop, so those are checked at once. */
export async function recordUsage<Reads extends Queries = Record<never, never>>(
  runtime: Runtime,
  {
    organizationIds,
    entries,
    held = [],
    endedHolds = [],
    guards = [],
    statements = [],
    reads,
  }: UsageChange<Reads>,
): Promise<Results<Reads>> {
  const now = Date.now()
  const hasChanged = entries.length + held.length + endedHolds.length > 0
  const results = await runtime.db.batch(
    ...guards,
    ...addEntries(entries, now),
    ...endedHolds.flatMap(endHold),
    ...saveHeld(held),
    ...statements,
    { ...reads, limited: hasChanged ? hurryLimitChecks(organizationIds, now) : undefined },
  )
  for (const { id, dueAt } of results.limited) enqueue(runtime, 'account', id, dueAt)
  return results as Results<Reads>
}

// The one path by which usage reaches a bill, whether it was read, pushed, accepted or corrected.

import type { Entry, Queries, Results } from '../../db/results.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { hurryLimitChecks, listAboveLimit } from '../limits/limit-sql.ts'
import { settle } from '../revenue/settle.ts'
import type { UsageEntry } from './entries.ts'
import type { HeldUsage } from './hold-sql.ts'
import { endHold, saveHeld } from './hold-sql.ts'
import { addEntries } from './usage-sql.ts'

/** Keeps one push of events within an invocation's queries. */
const MOST_SETTLED = 20

interface UsageChange<Reads extends Queries> {
  /** The resources whose usage it is. */
  records: ResourceRecord[]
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
  { records, entries, held = [], endedHolds = [], guards = [], statements = [], reads }: UsageChange<Reads>,
): Promise<Results<Reads>> {
  if (entries.length > 0) await settleAboveLimits(runtime, records)
  const now = Date.now()
  const hasChanged = entries.length + held.length + endedHolds.length > 0
  const results = await runtime.db.batch(
    ...guards,
    ...addEntries(entries, now),
    ...endedHolds.flatMap(endHold),
    ...saveHeld(held),
    ...statements,
    { ...reads, limited: hasChanged ? hurryLimitChecks(organizationsOf(records), now) : undefined },
  )
  for (const { id, dueAt } of results.limited) enqueue(runtime, 'account', id, dueAt)
  return results as Results<Reads>
}

const organizationsOf = (records: ResourceRecord[]): string[] => [
  ...new Set(records.map(({ organizationId }) => organizationId)),
]

/**
 * An open day's charges can fall, as when a plan changes. Above a lowered limit, settling stores that fall first,
 * or else the new usage would be charged in its place.
 */
async function settleAboveLimits(runtime: Runtime, records: ResourceRecord[]): Promise<void> {
  const stopped = organizationsOf(records.filter(({ overLimitUntil }) => overLimitUntil !== undefined))
  if (stopped.length === 0) return
  for (const { id } of await runtime.db.all(listAboveLimit(stopped, Date.now(), MOST_SETTLED)))
    await settle(runtime, id, { evenIfNotDue: true })
}

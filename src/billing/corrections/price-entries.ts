import { sumOf } from '../../lib/collections.ts'
import { DAY, dayOf, startOfDay, startOfMonth } from '../../lib/time.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import { readBillFacts } from '../bills/read-facts.ts'
import { AmendedRater } from '../rating/amended-rater.ts'
import type { UsageEntry } from '../usage/entries.ts'

/** What the entries, which are all of one day, would add to the charges for its month. It is negative for a refund. */
export async function centsOfEntries(
  runtime: Runtime,
  { id, organizationId }: ResourceRecord,
  entries: UsageEntry[],
): Promise<number> {
  const [first] = entries
  if (!first) return 0
  const tomorrow = startOfDay(Date.now()) + DAY
  const span = { start: startOfMonth(Date.parse(first.usedOn)), end: tomorrow }
  const { facts, batches } = await readBillFacts(runtime, { organizationId, resourceId: id }, span)

  // They are rated as tomorrow's amendments, so that everything else comes before them.
  const proposed = entries.map((entry) => ({ ...entry, day: dayOf(tomorrow), correctionId: 'proposed' }))
  const rater = new AmendedRater(facts, [...(facts.amendments ?? []), ...proposed])
  for await (const batch of batches) rater.charge(batch, tomorrow)
  rater.charge({ dayStart: tomorrow, usage: [] }, tomorrow + 1)
  return sumOf(rater.rated, ({ day, cents }) => (day === dayOf(tomorrow) ? cents : 0))
}

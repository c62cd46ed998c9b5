// Stores pushed usage events in two round trips: one to read their resources, and one to write.

import { findResources } from '../../db/resource-lookup-sql.ts'
import { sumOf } from '../../lib/collections.ts'
import { badRequest } from '../../lib/http-errors.ts'
import { DAY, dayOf, HOUR } from '../../lib/time.ts'
import { firstOpenDay } from '../../model/billing-calendar.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import type { PlanHistory, UsageEntry } from './entries.ts'
import { entryOfUsage, periodAt } from './entries.ts'
import type { CheckedEvent, RefusedEvent } from './events.ts'
import { checkEvent, EVENT_WINDOW, MAX_EVENTS, refusalByResource } from './events.ts'
import type { HeldUsage, MeterHistory } from './hold-sql.ts'
import type { Candidate } from './holds.ts'
import { findHistoriesFor, judgeUsage, mayNeedHold } from './holds.ts'
import { recordUsage } from './record.ts'
import { withRemovedMeters } from './removed-meters.ts'
import { expectCollections, findResourcePeriods, findSeenEvents, markEventsSeen } from './usage-sql.ts'

export interface PushResult {
  /** How many events were new, and how many had been counted before. */
  accepted: number
  duplicates: number
  refused: RefusedEvent[]
}

/** As for a metered request: a collection follows, which sends any notice about an allowance. */
const COLLECT_FOR = HOUR

const keyOf = ({ resourceId, meter, time }: CheckedEvent): string => `${resourceId} ${dayOf(time)} ${meter}`

/** The usage of events that are all of one resource, meter and day. */
function sumEvents(events: CheckedEvent[]): Omit<Candidate, 'plan'> {
  const { resourceId, meter, time } = events[0] as CheckedEvent
  return { resourceId, meter, day: dayOf(time), quantity: sumOf(events, ({ quantity }) => quantity) }
}

export async function pushUsage(declared: Runtime, given: readonly unknown[]): Promise<PushResult> {
  if (!Array.isArray(given) || given.length > MAX_EVENTS)
    throw badRequest(`events must be a list of at most ${MAX_EVENTS}.`)
  const runtime = await withRemovedMeters(declared, given)
  const { db, plans } = runtime
  const now = Date.now()
  const refused: RefusedEvent[] = []
  const valid = given.flatMap((event, index) => {
    const checked = checkEvent(event, index, plans, now)
    if (typeof checked !== 'string') return checked
    const { id } = Object(event)
    refused.push({ index, id: typeof id === 'string' ? id.slice(0, 128) : undefined, reason: checked })
    return []
  })
  if (valid.length === 0) return { accepted: 0, duplicates: 0, refused }

  const resourceIds = [...new Set(valid.map(({ resourceId }) => resourceId))]
  const sums = [...Map.groupBy(valid, keyOf)].map(([key, events]) => ({ key, ...sumEvents(events) }))
  const large = sums.filter((sum) => mayNeedHold(runtime, sum))
  const { records, periods, seen, pasts } = await db.batch({
    records: findResources(resourceIds),
    periods: findResourcePeriods(resourceIds),
    seen: findSeenEvents(valid.map(({ id }) => id)),
    pasts: large.length > 0 ? findHistoriesFor(large, now) : undefined,
  })
  const periodsById = Map.groupBy(periods, ({ resourceId }) => resourceId)
  const histories = new Map(
    records.map((record) => [record.id, { record, periods: periodsById.get(record.id) ?? [], plans }]),
  )

  const seenIds = new Set(seen.map(({ id }) => id))
  const fresh = valid.filter((event) => {
    if (seenIds.has(event.id)) return false
    const reason = refusalByResource(event, histories.get(event.resourceId)?.record)
    if (reason) refused.push({ index: event.index, id: event.id, reason })
    else seenIds.add(event.id)
    return !reason
  })
  if (fresh.length > 0) {
    const pastsByKey = new Map(large.map(({ key }, index) => [key, pasts[index]]))
    await recordEvents(runtime, records, fresh, histories, pastsByKey)
  }
  const duplicates = given.length - fresh.length - refused.length
  return { accepted: fresh.length, duplicates, refused: refused.sort((a, b) => a.index - b.index) }
}

async function recordEvents(
  runtime: Runtime,
  records: ResourceRecord[],
  events: CheckedEvent[],
  histories: Map<string, PlanHistory>,
  pasts: Map<string, MeterHistory | undefined>,
): Promise<void> {
  const now = Date.now()
  const entries: (UsageEntry & { eventId: string })[] = []
  const holds: (HeldUsage & { eventId: string })[] = []
  for (const [key, ofDay] of Map.groupBy(events, keyOf)) {
    const sum = sumEvents(ofDay)
    const history = histories.get(sum.resourceId) as PlanHistory
    const { plan } = periodAt(history, (ofDay[0] as CheckedEvent).time)
    const hold = pasts.has(key) ? judgeUsage(runtime, { ...sum, plan }, pasts.get(key)) : undefined
    for (const { id: eventId, quantity, time } of ofDay.filter(({ quantity }) => quantity > 0)) {
      const usage = { ...sum, quantity }
      if (hold)
        holds.push({
          ...hold,
          ...usage,
          source: 'pushed',
          reading: 0,
          cents: Math.round(hold.cents * (quantity / sum.quantity)),
          eventId,
        })
      else
        entries.push({
          ...entryOfUsage(history.record, periodAt(history, time), usage, firstOpenDay(now)),
          eventId,
        })
    }
  }
  const statements = [
    markEventsSeen(
      events.map(({ id }) => id),
      now + EVENT_WINDOW + DAY,
    ),
    expectCollections([...new Set(events.map(({ resourceId }) => resourceId))], now + COLLECT_FOR, now),
  ]
  await recordUsage(runtime, { records, entries, held: holds, statements })
}

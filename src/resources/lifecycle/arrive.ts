// The first record of a resource that is ordered or imported. Pure.

import { SECOND } from '../../lib/time.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { wantedOf } from './apply.ts'
import type { Arrival } from './events.ts'

/** A POST's work ends with its `waitUntil`, 30 seconds after the reply. */
const POST_LEASE = 40 * SECOND

/** `leftOver` is the row that the id has from a POST that failed. */
export function arrive(leftOver: ResourceRecord | undefined, event: Arrival, now: number): ResourceRecord {
  const record: ResourceRecord = {
    createdAt: now,
    generation: (leftOver?.generation ?? 0) + 1,
    status: 'pending',
    retries: 0,
    attempts: 0,
    usageClosed: 0,
    usageVersion: 0,
    planRequested: 0,
    isProtected: 0,
    isSleeping: 0,
    isSuspendedWithOrganization: 0,
    awaitsImportJob: 0,
    ...event.resource,
    ...wantedOf(event.resource),
  }
  if (event.type === 'imported') return imported(record, event, now)
  if (!event.isCreating) return { ...record, postIds: JSON.stringify([event.postId]), dueAt: now }

  // It is stored as deleted, under the POST's lease. If the POST goes no further, it is cleaned up like any other.
  const leaseUntil = now + POST_LEASE
  const lease = { leaseId: event.postId, leaseUntil, dueAt: leaseUntil }
  return { ...record, ...lease, status: 'deleting', deletedAt: now, postIds: '[]' }
}

function imported(
  record: ResourceRecord,
  { isAnnounced, billFrom, readyAt }: Extract<Arrival, { type: 'imported' }>,
  now: number,
): ResourceRecord {
  const { generation, plan, operatorSuspension: reason } = record
  const running = { status: 'ready', readyAt, runningGeneration: generation, runningPlan: plan } as const
  const suspended = { status: 'error', errorMessage: reason, suspension: reason } as const
  return {
    ...record,
    ...(readyAt === undefined ? {} : running),
    ...(reason === undefined ? {} : suspended),
    origin: isAnnounced ? 'announced' : 'imported',
    acknowledgedAt: isAnnounced ? undefined : now,
    billFrom,
    awaitsImportJob: 1,
  }
}

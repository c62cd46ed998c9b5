// The entries that a move adds to a resource's timeline. Pure.

import type { ResourceRecord } from '../../model/record.ts'
import { servicePhaseOf } from '../phase.ts'
import type { Move } from './events.ts'

/** What a person asked for is told in the event's own words. What came about by itself is read from the two states. */
export function timelineOf({ before, after, event, actor }: Move): string[] {
  const staysLive = before !== undefined && before.deletedAt === undefined && after.deletedAt === undefined
  if (actor !== undefined || !staysLive) return event.summary === undefined ? [] : [event.summary]

  const adopted = event.type === 'becameReady' ? event : undefined
  return [
    event.summary,
    holdEntry(before, after),
    adopted?.plan && `The provider changed the plan from ${before.plan} to ${after.plan}`,
    adopted?.hasNewConfig && 'The provider changed the config',
    adopted?.hasNewOptions && 'The provider changed the options',
    statusEntry(before, after),
    before.isSleeping !== after.isSleeping && (after.isSleeping ? 'Went to sleep' : 'Woke up'),
  ].filter((entry) => typeof entry === 'string')
}

function holdEntry(before: ResourceRecord, after: ResourceRecord): string | undefined {
  if ((before.holdReason === undefined) === (after.holdReason === undefined)) return undefined
  return after.holdReason === undefined
    ? 'The provider has found it again'
    : 'The provider cannot find this extension. It is kept, and not charged, until that has been checked'
}

function statusEntry(before: ResourceRecord, after: ResourceRecord): string | undefined {
  const { status, errorMessage, suspension } = after
  if (status === before.status && errorMessage === before.errorMessage && suspension === before.suspension) {
    return undefined
  }
  if (status === 'ready') return before.suspension === undefined ? 'Became ready' : 'Resumed'
  if (status === 'pending') return 'Began a repair'
  return `${servicePhaseOf(after).name === 'suspended' ? 'Suspended' : 'Failed'}: ${errorMessage}`
}

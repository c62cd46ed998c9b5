// A backend with a wrong API key finds nothing, and reports every resource as gone. So a report is believed only
// once the backend has since found some other resource (a witness), and only while few organizations are affected.

import { firstRow } from '../../db/results.ts'
import { DAY, HOUR, MINUTE } from '../../lib/time.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import { phaseOf } from '../phase.ts'
import {
  countOrganizationsWithResources,
  countOtherLosses,
  findAnyWitnesses,
  findIndependentWitnesses,
  findLastSighting,
  findTroubledOther,
  type Witness,
} from './hold-sql.ts'

const WITNESSES = 3
const SIGHTINGS = 100
const LOSS_WINDOW = HOUR
const LONGEST_VERIFICATION = 5 * MINUTE
const LONGEST_WAIT = 365 * DAY
const FLEET_COUNT_LIFETIME = 10 * MINUTE

export type Verdict =
  | { action: 'delete' }
  /** Reconcile these witnesses, and then ask the backend about the resource again. */
  | { action: 'verify'; witnessIds: string[] }
  | { action: 'wait'; until: number }
  /** Once too many are lost, the deletions that are waiting are held too. */
  | { action: 'hold'; reason: string; isPastLimit?: boolean }

/** What to do about a resource that `converge` has just reported gone. */
export async function judgeDeletion(runtime: Runtime, record: ResourceRecord): Promise<Verdict> {
  const { db } = runtime
  const phase = phaseOf(record)
  if (phase.name === 'deletionHeld') return { action: 'hold', reason: phase.reason }
  if (record.origin !== undefined && record.foundAt === undefined) {
    return {
      action: 'hold',
      reason: 'It was imported or restored, and the backend has not found it since. Check its id.',
    }
  }
  const now = Date.now()
  const { goneAt = now } = record
  const wait = Math.round(Math.min(runtime.deletionHold.waitMinutes * MINUTE, LONGEST_WAIT))
  const until = phase.name === 'deletionWaiting' ? phase.until : goneAt + wait
  const believed: Verdict = now >= until ? { action: 'delete' } : { action: 'wait', until }

  const limit = await lossLimitOf(runtime, now)
  const { losses, independent, troubled, lastSighting } = await db.batch({
    losses: firstRow(countOtherLosses(record, now - LOSS_WINDOW, now, limit)),
    independent: findIndependentWitnesses(record, now, WITNESSES),
    troubled: firstRow(findTroubledOther(record, now)),
    lastSighting: firstRow(findLastSighting(record, SIGHTINGS)),
  })
  if ((losses?.count ?? 0) >= limit) {
    return {
      action: 'hold',
      reason: `The limit of ${limit} organizations losing resources within an hour was reached.`,
      isPastLimit: true,
    }
  }
  if (phase.name === 'deletionWaiting') return believed

  const witnesses =
    independent.length > 0 ? independent : await db.all(findAnyWitnesses(record, now, WITNESSES))
  if (witnesses.length === 0) {
    // With no other resource to ask about, there is nothing to hold the report against.
    return troubled
      ? { action: 'hold', reason: 'The backend found none of the other resources either.' }
      : believed
  }
  // A server that has lost its data still finds whatever was made on it afterwards. So a witness that is newer than
  // the loss proves nothing if other organizations are in doubt too, or might be once their steps have run.
  const lostAfter = Math.max(lastSighting?.at ?? 0, record.foundAt ?? 0, record.readyAt ?? 0)
  const older = witnesses.filter(({ readyAt }) => readyAt <= lostAfter)
  if (older.length === 0 && lastSighting?.at !== undefined) {
    return {
      action: 'hold',
      reason: 'The backend finds only resources that are newer than the missing ones.',
    }
  }

  const isFoundSince = ({ foundAt = 0 }: Witness): boolean => foundAt > goneAt
  const hasEvidence = older.length > 0 ? older.some(isFoundSince) : witnesses.every(isFoundSince)
  if (phase.name === 'verifyingDeletion' && hasEvidence) return believed
  if (now - goneAt > LONGEST_VERIFICATION) {
    return { action: 'hold', reason: 'The backend found no other resource within five minutes.' }
  }
  return { action: 'verify', witnessIds: witnesses.map(({ id }) => id) }
}

/** How many organizations may lose resources within an hour. */
async function lossLimitOf({ db, deletionHold, fleetSize }: Runtime, now: number): Promise<number> {
  if (now - fleetSize.countedAt > FLEET_COUNT_LIFETIME) {
    fleetSize.organizations = (await db.first(countOrganizationsWithResources()))?.count ?? 0
    fleetSize.countedAt = now
  }
  const share = (fleetSize.organizations * deletionHold.percent) / 100
  return Math.min(Math.floor(Math.max(deletionHold.organizations, share)), Number.MAX_SAFE_INTEGER)
}

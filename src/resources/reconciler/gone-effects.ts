// What a reconcile changes when `converge` reports a resource gone, or finds one that it had reported.

import { endPeriod } from '../../billing/plans/period-sql.ts'
import type { Statement } from '../../db/statement.ts'
import { recordActivity } from '../../db/timeline-sql.ts'
import { noEarlierThanOpen } from '../../model/billing-calendar.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { deletionStatements } from '../changes/delete.ts'
import { clearDoubt, markGone, markHeld } from '../holds/hold-sql.ts'
import type { Verdict } from '../holds/judge.ts'
import { phaseOf } from '../phase.ts'
import { wakeResource } from '../resource-sql.ts'
import type { Effects } from './commit.ts'

export function effectsOfGone(record: ResourceRecord, verdict: Verdict, now: number): Effects {
  const { id, goneAt = now } = record
  const report = markGone(id, now)
  switch (verdict.action) {
    case 'delete': {
      const deletion = deletionStatements(id, { at: now, summary: 'Deleted at the provider' })
      return { statements: [report, ...deletion], isAnnounced: true }
    }
    case 'verify': {
      const { witnessIds } = verdict
      const wakes = witnessIds.map((witnessId) => wakeResource(witnessId, now))
      return { statements: [report, ...wakes], isAnnounced: false, wokenIds: witnessIds }
    }
    case 'hold': {
      if (phaseOf(record).name === 'deletionHeld') return { statements: [], isAnnounced: false }
      // Charges stop now, because a day that closes during the hold could not be changed when it is confirmed.
      const pause = endPeriod(id, noEarlierThanOpen(goneAt, now))
      const summary =
        'The provider cannot find this extension. It is kept, and not charged, until that has been checked'
      const statements = [
        report,
        markHeld(id, verdict.reason),
        ...pause,
        recordActivity(id, { at: now, summary }),
      ]
      return { statements, isAnnounced: false }
    }
  }
}

/** Any outcome but `gone` ends the doubt. */
export function releaseStatements(record: ResourceRecord, now: number): Statement[] {
  const { name } = phaseOf(record)
  if (name === 'verifyingDeletion') return [clearDoubt(record.id)]
  if (name !== 'deletionHeld') return []
  return [
    clearDoubt(record.id),
    recordActivity(record.id, { at: now, summary: 'The provider has found it again' }),
  ]
}

/** When billing starts for a resource that is ready. After a hold, the days that are still open are billed after all. */
export function billingStartOf(record: ResourceRecord, now: number): number {
  const phase = phaseOf(record)
  const wasServing = phase.name === 'deletionHeld' && phase.beneath.name === 'ready'
  return Math.max(wasServing ? noEarlierThanOpen(phase.goneAt, now) : now, record.billFrom ?? 0)
}

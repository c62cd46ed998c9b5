import { checkClosedDays, checkGauges } from './bills.ts'
import { checkCounters, checkKeeping, checkWaits } from './deletions.ts'
import { checkCredits, checkDays, checkFindings, checkLimits, checkOneOffs, checkRefunds } from './money.ts'
import { checkNotices } from './notices.ts'
import { checkPeriods } from './periods.ts'
import { checkViews } from './views.ts'
import { checkStatuses, checkWebhooks } from './webhooks.ts'

/** They run after every step. */
export const checks = {
  'each resource has the status that follows from its history': checkStatuses,
  'a plan is billed exactly while it should be': checkPeriods,
  'Fly is told each result, and nothing else': checkWebhooks,
  'each notice that is due goes out once, and no other': checkNotices,
  'a reported deletion waits, and is held past the limit': checkWaits,
  'a kept resource is cut off, and not destroyed early': checkKeeping,
  'no counter is billed more than it counted': checkCounters,
  'no gauge is billed inside a hold that ends in deletion': checkGauges,
  'a closed day never changes': checkClosedDays,
  'no charge is unexplained': checkFindings,
  'no day is negative, and nothing pays a one-off charge': checkDays,
  'each one-off charge is billed once': checkOneOffs,
  'a credit pays what was given, until it is taken back': checkCredits,
  'no refund exceeds what was paid': checkRefunds,
  'no limit is passed': checkLimits,
  'every view of a month agrees': checkViews,
}

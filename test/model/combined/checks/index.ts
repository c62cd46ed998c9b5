import { checkClosedDays, checkGauges } from './bills.ts'
import { checkNotices } from './notices.ts'
import { checkPeriods } from './periods.ts'
import { checkStatuses, checkWebhooks } from './webhooks.ts'

/** They run after every step. */
export const checks = {
  'each resource has the status that follows from its history': checkStatuses,
  'a plan is billed exactly while it should be': checkPeriods,
  'Fly is told each result, and nothing else': checkWebhooks,
  'each notice that is due goes out once, and no other': checkNotices,
  'no gauge is billed inside a hold that ends in deletion': checkGauges,
  'a closed day never changes': checkClosedDays,
}

import type { Member } from '../../auth/customers/account-sql.ts'
import { findProfile, listMembers } from '../../auth/customers/account-sql.ts'
import { findSuspensions } from '../../auth/customers/suspension-sql.ts'
import type { OpenDays } from '../../billing/bills/open-days.ts'
import { rateOpenDays, spendingOf } from '../../billing/bills/open-days.ts'
import type { UnreadCharges } from '../../billing/bills/read-sql.ts'
import { findLastRead, sumUnread } from '../../billing/bills/read-sql.ts'
import { listOneOffs } from '../../billing/charges/charge-sql.ts'
import { listCredits } from '../../billing/credits/credit-sql.ts'
import { openBooks } from '../../billing/ledger/close.ts'
import type { OneOffCharge } from '../../billing/rating/accountant.ts'
import type { Credit } from '../../billing/rating/credit-balance.ts'
import type { Trial } from '../../billing/rating/facts.ts'
import type { Spending } from '../../billing/rating/spending-limit.ts'
import { firstRow } from '../../db/results.ts'
import { sumOf } from '../../lib/collections.ts'
import type { Day } from '../../lib/time.ts'
import { isoOf, monthOf, startOfMonth } from '../../lib/time.ts'
import type { Organization } from '../../model/account.ts'
import { noSuchOrganization } from '../../model/refusals.ts'
import type { NoticeRecord } from '../../outbox/notices/notice-sql.ts'
import { listNotices } from '../../outbox/notices/notice-sql.ts'
import type { Runtime } from '../../runtime.ts'
import { noticeReport, resourceReport, timeOf } from '../reports.ts'
import type { NamedRecord } from '../search-sql.ts'
import { listResourcesOf } from '../search-sql.ts'
import { findErasure } from './erase-sql.ts'

// All that the operator sees of an organization, for the console and the API alike.

export const MOST_LISTED = 50
/** Unread charges are looked for in this month and these before it. */
const MONTHS_BACK = [-3, -2, -1, 0]

export interface Profile {
  organization: Organization
  suspension?: string
  erasedAt?: number
  members: Member[]
  records: NamedRecord[]
  notices: NoticeRecord[]
  credits: (Credit & { takenBackCents?: number })[]
  charges: OneOffCharge[]
  trials: Trial[]
  alertCents?: number
  spending: Spending
  monthCents: number
  openDays: OpenDays
  lastRead?: { readAt: number; readTo: Day }
  unread: UnreadCharges[]
}

export async function readProfile(runtime: Runtime, organizationId: string): Promise<Profile> {
  const now = Date.now()
  // The books come first, since opening them stores the days that have closed.
  const { books } = await openBooks(runtime, { organizationId }, now, {})
  const { organization, suspension, erasure, ...lists } = await runtime.db.batch({
    organization: firstRow(findProfile(organizationId)),
    suspension: firstRow(findSuspensions([organizationId])),
    erasure: firstRow(findErasure(organizationId)),
    members: listMembers(organizationId, MOST_LISTED),
    records: listResourcesOf(organizationId, MOST_LISTED),
    notices: listNotices(organizationId, MOST_LISTED),
    credits: listCredits(organizationId, MOST_LISTED),
    charges: listOneOffs(organizationId, MOST_LISTED),
    lastRead: firstRow(findLastRead(organizationId)),
    unread: MONTHS_BACK.map((back) => sumUnread(organizationId, monthOf(startOfMonth(now, back)))),
  })
  if (!organization) throw noSuchOrganization()
  const openDays = await rateOpenDays(runtime, books, now)
  return {
    ...{ ...lists, organization, openDays },
    suspension: suspension?.reason,
    erasedAt: erasure?.at,
    trials: books.trials,
    alertCents: books.account?.alertCents,
    spending: spendingOf(books, openDays.accountant),
    monthCents: openDays.accountant.months.get(monthOf(now))?.billedCents ?? 0,
  }
}

export function profileReport(profile: Profile): object {
  const { organization, suspension, members, spending, lastRead, unread } = profile
  const { balance } = profile.openDays.accountant
  return {
    ...{ ...organization, suspension, members },
    erased_at: timeOf(profile.erasedAt),
    month_cents: profile.monthCents,
    credit_cents: balance.cents,
    limit_cents: spending.limitCents,
    alert_cents: profile.alertCents,
    waived_cents: spending.waivedCents,
    bill_read_at: timeOf(lastRead?.readAt),
    bill_read_to: lastRead?.readTo,
    unread_cents: sumOf(unread, ({ cents }) => cents),
    unread: unread.map(({ firstDay, lastDay, cents }) => ({ from: firstDay, to: lastDay, cents })),
    trials: profile.trials.map(({ plan, endsAt }) => ({ plan, ends_at: isoOf(endsAt) })),
    resources: profile.records.map(resourceReport),
    notices: profile.notices.map(noticeReport),
    credits: profile.credits.map(({ id, cents, reason }) => ({
      id,
      cents,
      reason,
      unused_cents: balance.leftOf(id),
    })),
    charges: profile.charges.map(({ id, day, cents, reason }) => ({ id, day, cents, reason })),
  }
}

// Compares an organization's spending with its limit, and says what to store and whom to tell.

import type { Statement } from '../../db/statement.ts'
import { formatCents } from '../../lib/quantity.ts'
import { monthOf, startOfMonth } from '../../lib/time.ts'
import type { NewNotice } from '../../model/notice.ts'
import { organizationPath } from '../../model/paths.ts'
import { composeNotice } from '../../outbox/notices/compose.ts'
import { withdrawNotices } from '../../outbox/notices/notice-sql.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import type { Spending } from '../rating/spending-limit.ts'
import { hasReachedLimit } from '../rating/spending-limit.ts'
import type { Account } from '../revenue/revenue-sql.ts'
import { listResourceIds, markOverLimit } from './limit-sql.ts'

/** The sweep enqueues the rest within a minute or two. */
const ENQUEUED_AT_ONCE = 100

export const OVER_LIMIT_MESSAGE =
  "The organization has reached its spending limit for this month. An admin can raise it on the dashboard's billing page."

export const LIMIT_SCOPE = 'Plans and stored amounts go on being charged.'

export interface LimitCheck {
  /** The end of the month, if the limit is reached. */
  overUntil?: number
  hasChanged: boolean
  notices: NewNotice[]
  statements: Statement[]
}

/** What a customer is warned of, in the same words on a page and in a notice. */
export function limitWarning(
  spending: Spending,
): { isReached: boolean; headline: string; advice: string } | undefined {
  const { limitCents, chargedCents } = spending
  if (limitCents === undefined) return undefined
  const limit = `the spending limit of ${formatCents(limitCents)}`
  if (hasReachedLimit(spending)) {
    const advice = `Further use is refused until an admin raises the limit, or the month ends. ${LIMIT_SCOPE}`
    return { isReached: true, headline: `usage has reached ${limit}`, advice }
  }
  if (chargedCents === 0 || chargedCents * 100 < limitCents * 80) return undefined
  const advice = `It has cost ${formatCents(chargedCents)} this month. At the limit, further use is refused.`
  return { isReached: false, headline: `usage has reached 80% of ${limit}`, advice }
}

export async function checkLimit(
  runtime: Runtime,
  account: Account,
  spending: Spending,
  now: number,
): Promise<LimitCheck> {
  const { id } = account
  const warning = limitWarning(spending)
  const monthEnd = startOfMonth(now, 1)
  const overUntil = warning?.isReached ? monthEnd : undefined
  const hasChanged = overUntil !== account.overLimitUntil
  const check: LimitCheck = {
    overUntil,
    hasChanged,
    notices: [],
    statements: hasChanged ? markOverLimit(id, overUntil, now) : [],
  }

  const common = { organizationId: id, path: `${organizationPath(id)}/billing` }
  const { headline, advice } = warning ?? { headline: '', advice: '' }
  const warningText = {
    headline,
    paragraphs: [`Your organization's ${headline}. ${advice}`, 'See the charges, or change the limit:'],
  }

  const nearTopic = `limit-near ${id}`
  if (warning && !warning.isReached) {
    const draft = {
      topic: nearTopic,
      expiresAt: monthEnd,
      cause: [id, monthOf(now), spending.limitCents ?? 0],
    }
    check.notices.push(
      await composeNotice(runtime, { kind: 'spending-limit-near', ...common, ...draft, ...warningText }),
    )
  } else {
    check.statements.push(withdrawNotices(nearTopic))
  }
  if (!hasChanged) return check

  const change = { ...common, topic: `limit ${id}`, cause: [id, now, spending.limitCents ?? ''] }
  const allClear = {
    headline: 'usage is no longer stopped by the spending limit',
    paragraphs: [
      'Your organization is no longer at its spending limit, and its extensions can be used again.',
    ],
  }
  const draft = overUntil
    ? ({ kind: 'spending-limit-reached', expiresAt: monthEnd, ...warningText } as const)
    : ({ kind: 'all-clear', ...allClear } as const)
  check.notices.push(await composeNotice(runtime, { ...change, ...draft }))
  return check
}

/** After a change has been stored: has the backend, and this isolate's guards, hear of it. */
export async function announceLimitChange(runtime: Runtime, organizationId: string): Promise<void> {
  runtime.rows.invalidate()
  const resources = await runtime.db.all(listResourceIds(organizationId, ENQUEUED_AT_ONCE))
  for (const { id } of resources) enqueue(runtime, 'resource', id)
}

import * as z from 'zod/mini'
import { recordOrganizationActivity } from '../../db/timeline-sql.ts'
import { conflict } from '../../lib/http-errors.ts'
import { formatCents } from '../../lib/quantity.ts'
import { dayOf } from '../../lib/time.ts'
import type { Runtime } from '../../runtime.ts'
import { rateOpenDays, spendingOf } from '../bills/open-days.ts'
import { openBooks } from '../ledger/close.ts'
import { settle } from '../revenue/settle.ts'
import { saveSpendingLimit } from './limit-sql.ts'

const MOST_CENTS = 100_000_000_000
const RULE = `must be a whole number from 0 to ${MOST_CENTS}, or null for no limit`

export const limitRequest = z.lazy(() =>
  z.pipe(
    z.transform((body) => (body === null ? { cents: null } : body)),
    z.object({ cents: z.nullable(z.int(RULE).check(z.gte(0, RULE), z.lte(MOST_CENTS, RULE))) }),
  ),
)

/** Sets or removes an organization's limit. By the time that this returns, its resources are stopped or free to match. */
export async function setSpendingLimit(
  runtime: Runtime,
  organizationId: string,
  cents: number | undefined,
  actor: string,
): Promise<void> {
  if (cents !== undefined && !runtime.backend.enforcesSpendingLimit) {
    throw conflict(
      `${runtime.productName} has no spending limits. An admin can set a spending alert on the billing page.`,
    )
  }
  const now = Date.now()
  const { books } = await openBooks(runtime, { organizationId }, now, {})
  if (books.account?.limitCents === cents) return

  const day = dayOf(now)
  const { accountant } = await rateOpenDays(runtime, books, now + 1)
  const { chargedCents } = spendingOf(books, accountant)
  const limit = { day, cents, chargedCents, waivedCents: accountant.waivedOnLastDay }
  const summary =
    cents === undefined
      ? "Removed the organization's spending limit"
      : `Set the organization's spending limit to ${formatCents(cents)}`
  await runtime.db.batch(
    ...saveSpendingLimit(organizationId, limit, now),
    recordOrganizationActivity(organizationId, { at: now, actor, summary }),
  )
  await settle(runtime, organizationId)
}

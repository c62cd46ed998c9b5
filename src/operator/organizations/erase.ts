import * as z from 'zod/mini'
import { findProfile } from '../../auth/customers/account-sql.ts'
import { rateOpenDays } from '../../billing/bills/open-days.ts'
import { openBooks } from '../../billing/ledger/close.ts'
import { findUndestroyed } from '../../billing/revenue/revenue-sql.ts'
import { violated } from '../../db/guards.ts'
import { firstRow } from '../../db/results.ts'
import { RETENTION } from '../../db/retention.ts'
import type { Statement } from '../../db/statement.ts'
import { piecesOf } from '../../lib/collections.ts'
import { conflict } from '../../lib/http-errors.ts'
import { DAY, dayOf, formatTime, monthsBetween } from '../../lib/time.ts'
import type { Organization } from '../../model/account.ts'
import { closingTimeOf } from '../../model/billing-calendar.ts'
import { noSuchOrganization } from '../../model/refusals.ts'
import { eraseWords } from '../../resources/lifecycle/record-sql.ts'
import type { Runtime } from '../../runtime.ts'
import {
  deleteHistory,
  eraseAccount,
  eraseWebhooks,
  findUnsentWebhook,
  listAuditOf,
  listOwnUsers,
  listUsedNames,
  renameOnBills,
  requireEmpty,
  rewordAudit,
} from './erase-sql.ts'

// Erases an organization that has left. An erasure that is cut short is finished by the next.

const ERASED = 'erased'
const RESOURCES_PER_BATCH = 100

// Strict, since a misspelt `dry_run` would otherwise erase it.
export const erasureRequest = z.lazy(() =>
  z.strictObject({ dry_run: z.optional(z.boolean()) }, 'takes only dry_run'),
)

/** How many lose their names. */
export interface Erasure {
  resources: number
  users: number
  dry_run: boolean
}

const hasResources = (): Error =>
  conflict(
    'The organization still has resources. Delete them, and purge those that are kept, or wait until they are destroyed. It can be erased once its last day with charges has then closed.',
  )

export async function eraseOrganization(
  runtime: Runtime,
  organizationId: string,
  isDryRun: boolean,
): Promise<Erasure> {
  const { db } = runtime
  const now = Date.now()
  const organization = await requireErasable(runtime, organizationId, now)
  const months = monthsBetween(dayOf(now - RETENTION.billing - 31 * DAY), dayOf(now))
  const { usedNames, users, audit } = await db.batch({
    usedNames: listUsedNames(organizationId, months),
    users: listOwnUsers(organizationId),
    audit: listAuditOf(organizationId),
  })
  const byResource = Map.groupBy(usedNames, ({ resourceId }) => resourceId)
  const erasure = { resources: byResource.size, users: users.length, dry_run: isDryRun }
  if (isDryRun) return erasure

  const words = [organization, ...users].flatMap(({ name, email }) => [name, email])
  const redact = redactorOf([...words, ...usedNames.map(({ name }) => name)])
  const reworded = audit.map(({ id, detail, error }) => ({
    id,
    detail: redact(detail),
    error: redact(error),
  }))
  const store = (...statements: Statement[]): Promise<unknown> =>
    db.batch(requireEmpty(organizationId), ...statements).catch((error) => {
      throw violated(error, 'organizationIsEmpty') ? hasResources() : error
    })

  // The audit log comes first, while the names to look for in it are still known.
  await store(...rewordAudit(reworded))
  for (const ids of piecesOf([...byResource.keys()], RESOURCES_PER_BATCH)) {
    const names = ids.flatMap((id) => byResource.get(id) ?? []).map(({ name }) => name)
    await store(
      ...renameOnBills(organizationId, ids, newNamesOf(names), months),
      ...deleteHistory(ids),
      ...eraseWebhooks(ids, ERASED),
      eraseWords(ids, ERASED),
    )
  }
  await store(
    ...eraseAccount(
      organizationId,
      users.map(({ id }) => id),
      now,
    ),
  )
  runtime.rows.invalidate()
  return erasure
}

async function requireErasable(runtime: Runtime, organizationId: string, now: number): Promise<Organization> {
  const { books, extraRows } = await openBooks(runtime, { organizationId }, now, {
    organization: firstRow(findProfile(organizationId)),
    resource: firstRow(findUndestroyed(organizationId)),
    webhook: firstRow(findUnsentWebhook(organizationId)),
  })
  const { organization, resource, webhook } = extraRows
  if (!organization) throw noSuchOrganization()
  if (resource) throw hasResources()
  const { lines } = await rateOpenDays(runtime, books, now + 1)
  const lastDay = lines.findLast(({ cents }) => cents !== 0)?.day
  if (lastDay) {
    const closing = formatTime(closingTimeOf(Date.parse(lastDay) + DAY))
    throw conflict(
      `The organization has charges on ${lastDay}, which is still open. Erase it after ${closing}.`,
    )
  }
  if (webhook)
    throw conflict(
      'Fly.io has not yet accepted the last webhook about one of its resources. Try again later.',
    )
  return organization
}

/** A name is part of the key of a closed day's line, so two old names must not become the same new one. */
function newNamesOf(names: string[]): string[][] {
  const numberOf = (name: string): number => Number(/^erased-(\d{1,9})$/.exec(name)?.[1] ?? 0)
  const highest = Math.max(0, ...names.map(numberOf))
  const unerased = [...new Set(names)].filter((name) => numberOf(name) === 0)
  return unerased.map((name, index) => [name, `${ERASED}-${highest + index + 1}`])
}

/** Replaces each of the words where it stands by itself, in any letter case. */
function redactorOf(words: (string | undefined)[]): (text?: string) => string | undefined {
  const longestFirst = [...new Set(words)]
    .filter((word) => word !== undefined)
    .sort((a, b) => b.length - a.length)
  const escaped = longestFirst.filter(Boolean).map((word) => word.replace(/[$()*+.?[\\\]^{|}/]/g, '\\$&'))
  const pattern = new RegExp(`(?<![\\p{L}\\d])(${escaped.join('|') || ERASED})(?![\\p{L}\\d])`, 'giu')
  return (text) => text?.replace(pattern, ERASED)
}

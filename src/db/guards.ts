// A D1 batch is rolled back only by an error, so a precondition that is false has to cause one.

import { repeatable, type Statement, sql } from './statement.ts'

/** Each names what must be true. */
export type GuardName =
  | 'accountUnchanged'
  | 'alertUnchanged'
  | 'chargeIsNew'
  | 'creditIsNew'
  | 'creditUnchanged'
  | 'deletionIsHeld'
  | 'eventIsNew'
  | 'flyAcceptsWebhooks'
  | 'idsAreFree'
  | 'jobIsRunning'
  | 'leaseIsHeld'
  | 'ledgerUnchanged'
  | 'noticeHasFailed'
  | 'organizationExists'
  | 'organizationIsActive'
  | 'organizationIsEmpty'
  | 'packingUnchanged'
  | 'postNotWithdrawn'
  | 'resourceIsKept'
  | 'resourceIsLive'
  | 'resourceIsUnprotected'
  | 'resourceUnchanged'
  | 'roomForToken'
  | 'tokenNotRevoked'
  | 'usageUnchanged'
  | 'webhookHasFailed'

const markOf = (name: GuardName): string => `guard ${name} failed`

/**
 * An expression that is true, or else rolls the batch back. SQLite quotes a malformed JSON path in its error, and
 * has no other way for a plain statement to fail with words of our choice.
 */
export const trueOrFail = (name: GuardName, condition: Statement<unknown>): Statement =>
  sql`iif(${condition}, 1, json_extract('{}', ${markOf(name)}))`

/** Two of those expressions, so that the first is the one that is reported if both fail. */
export const inTurn = (first: Statement, second: Statement): Statement => sql`iif(${first}, ${second}, 0)`

/** Such an expression as a statement of its own, where no write can carry it. It never inserts anything. */
export const enforce = (check: Statement): Statement =>
  repeatable(sql`INSERT INTO guards (failed) SELECT 1 WHERE ${check} IS NOT 1`)

/** Rolls back the batch unless `condition` holds. */
export const guard = (name: GuardName, condition: Statement<unknown>): Statement =>
  enforce(trueOrFail(name, condition))

/** Whether a batch was rolled back by one of these guards. */
export const violated = (error: unknown, ...names: [GuardName, ...GuardName[]]): boolean =>
  error instanceof Error && names.some((name) => error.message.includes(markOf(name)))

/** Whether a batch was rolled back because the table has its key already. */
export const isDuplicateIn = (error: unknown, table: 'nonces' | 'receipts'): boolean =>
  error instanceof Error && error.message.includes(`constraint failed: ${table}.`)

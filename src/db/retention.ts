import { DAY } from '../lib/time.ts'
import { repeatable, type Statement, sql } from './statement.ts'

/** How long rows outlive their use. docs/guides/operations.md lists these. */
export const RETENTION = {
  events: 14 * DAY,
  activity: 400 * DAY,
  deliveredWebhooks: 30 * DAY,
  failedWebhooks: 400 * DAY,
  // Longer than a month, or the same cause would be noticed again.
  notices: 400 * DAY,
  endedTokens: 30 * DAY,
  billing: 800 * DAY,
  backendErrors: 30 * DAY,
  audit: 800 * DAY,
  fleetJobs: 30 * DAY,
  findings: 7 * DAY,
}

const TABLES_AND_KEYS = [
  [sql`nonces`, sql`nonce`],
  [sql`receipts`, sql`purge_at, id`],
  [sql`sessions`, sql`hash`],
  [sql`events`, sql`rowid`],
  [sql`activity`, sql`id`],
  [sql`audit`, sql`id`],
  [sql`fleet_jobs`, sql`id`],
  [sql`job_targets`, sql`job_id, resource_id`],
  [sql`bill_reads`, sql`organization_id, month`],
  [sql`findings`, sql`kind, subject_id`],
  [sql`backend_errors`, sql`resource_id, source`],
  [sql`webhooks`, sql`id`],
  [sql`notices`, sql`rowid`],
  [sql`revenue`, sql`day, organization_id, plan`],
  [sql`tokens`, sql`id`],
  [sql`plan_periods`, sql`resource_id, generation`],
  [sql`period_regions`, sql`resource_id, generation`],
  [sql`usage_readings`, sql`resource_id, day, meter`],
  [sql`wrong_readings`, sql`resource_id, day, meter`],
  [sql`usage_amendments`, sql`resource_id, day, meter, used_on, generation, correction_id`],
  [sql`usage_corrections`, sql`resource_id, id`],
  [sql`usage_events`, sql`id`],
  [sql`packed_usage`, sql`resource_id, month, meter, generation`],
  [sql`kept_readings`, sql`resource_id, month, meter`],
  [sql`packed_revenue`, sql`month, organization_id, plan`],
  [sql`shared_usage`, sql`organization_id, month, plan, meter`],
  [sql`usage`, sql`resource_id, day, meter, month, generation`],
] as const

/** For each table: `probe` finds an expired row, and `purge` deletes up to `limit` of them and returns a row for each. */
export const purgesOfExpired = (
  now: number,
  limit: number,
): { probe: Statement; purge: Statement<object> }[] =>
  TABLES_AND_KEYS.map(([table, key]) => ({
    probe: sql`SELECT 1 FROM ${table} WHERE purge_at <= ${now}`,
    purge: repeatable(sql`
      DELETE FROM ${table} WHERE (${key}) IN (SELECT ${key} FROM ${table} WHERE purge_at <= ${now} LIMIT ${limit})
      RETURNING 1`),
  }))

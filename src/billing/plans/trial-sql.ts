import { type Statement, sql } from '../../db/statement.ts'
import { DAY } from '../../lib/time.ts'
import type { Trial } from '../rating/facts.ts'
import type { NewPeriod } from './period-sql.ts'

/**
 * The end of the trial that would start now, if there would be one. An organization's first trial starts its only
 * trial window, so a second plan gets only what is left of that. A plan that it has been on before gets none.
 */
function offeredTrialEnd(organizationId: string, plan: string, days: number, now: number): Statement {
  const windowStart = sql`coalesce((SELECT min(started_at) FROM trials WHERE organization_id = ${organizationId}), ${now})`
  const hasBeenOnPlan = sql`EXISTS (SELECT 1 FROM plan_periods WHERE organization_id = ${organizationId} AND plan = ${plan})`
  return sql`SELECT ends_at FROM (SELECT ${windowStart} + ${days * DAY} AS ends_at) WHERE ends_at > ${now} AND NOT ${hasBeenOnPlan}`
}

/** Comes before `startPeriods`. */
export const startTrial = ({ organizationId, plan, startedAt }: NewPeriod, days: number): Statement => sql`
  INSERT OR IGNORE INTO trials (organization_id, plan, started_at, ends_at)
  SELECT ${organizationId}, ${plan}, ${startedAt}, ends_at FROM (${offeredTrialEnd(organizationId, plan, days, startedAt)})`

/** The end of the organization's trial of a plan: the one that it has had, or else the one that it would get now. */
export const findTrialEnd = (
  organizationId: string,
  plan: string,
  days: number,
  now: number,
): Statement<{ plan: string; endsAt: number }> => sql`
  SELECT plan, ends_at FROM trials WHERE organization_id = ${organizationId} AND plan = ${plan}
  UNION ALL SELECT ${plan}, ends_at FROM (${offeredTrialEnd(organizationId, plan, days, now)})`

export const findTrials = (organizationId: string): Statement<Trial> =>
  sql`SELECT plan, started_at, ends_at FROM trials WHERE organization_id = ${organizationId}`

/** The plans that an organization's resources are on, or are changing to. */
export const findPlansInUse = (organizationId: string): Statement<{ plan: string }> => sql`
  SELECT DISTINCT value AS plan FROM resources, json_each(json_array(plan, running_plan))
  WHERE organization_id = ${organizationId} AND deleted_at IS NULL AND value IS NOT NULL`

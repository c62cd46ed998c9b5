import { type Statement, sql } from '../../db/statement.ts'

export interface MoveCounts {
  resources: number
  organizations: number
  /** Organizations that would have nothing left on the old plan, and those that have nothing on the new one yet. */
  leaving: number
  joining: number
}

/** Of the live resources on the plan `from`, or with `resourceId`, of that one alone. */
export function countMove(from: string, to: string, resourceId?: string): Statement<MoveCounts> {
  const countOn = (plan: string): Statement => sql`(
    SELECT count(*) FROM resources INDEXED BY resources_by_organization
    WHERE organization_id = moved.organization_id AND deleted_at IS NULL AND plan = ${plan}
  )`
  return sql`
    SELECT coalesce(sum(count), 0) AS resources, count(*) AS organizations,
      count(*) FILTER (WHERE ${countOn(from)} = count) AS leaving, count(*) FILTER (WHERE ${countOn(to)} = 0) AS joining
    FROM (
      SELECT organization_id, count(*) AS count FROM resources WHERE plan = ${from} AND deleted_at IS NULL
      ${resourceId === undefined ? sql`` : sql`AND id = ${resourceId}`} GROUP BY +organization_id
    ) AS moved`
}

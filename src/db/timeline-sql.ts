import { RETENTION } from './retention.ts'
import { selectRows } from './rows.ts'
import { inPieces, type Statement, sql } from './statement.ts'

export interface Activity {
  at: number
  /** Undefined for the provider itself. */
  actor?: string
  summary: string
}

/** Does nothing once the resource is deleted. */
export const recordActivity = (resourceId: string, { at, actor, summary }: Activity): Statement => sql`
  INSERT INTO activity (resource_id, at, actor, summary, purge_at)
  SELECT id, ${at}, ${actor}, ${summary}, ${at + RETENTION.activity}
  FROM resources WHERE id = ${resourceId} AND deleted_at IS NULL`

export function recordActivities(entries: (Activity & { resourceId: string })[]): Statement[] {
  const rows = entries.map((entry) => ({ ...entry, purgeAt: entry.at + RETENTION.activity }))
  return inPieces(
    rows,
    (some) => sql`
      INSERT INTO activity (resource_id, at, actor, summary, purge_at)
      ${selectRows(some, ['resourceId', 'at', 'actor', 'summary', 'purgeAt'])}`,
  )
}

export const eraseActivity = (resourceId: string): Statement =>
  sql`DELETE FROM activity WHERE resource_id = ${resourceId}`

export const recentActivity = (resourceId: string, limit: number): Statement<Activity> =>
  sql`SELECT at, actor, summary FROM activity WHERE resource_id = ${resourceId} ORDER BY id DESC LIMIT ${limit}`

/** What stands for a resource's id on an organization's own timeline. No id has a space. */
export const organizationTimeline = (organizationId: string): string => `organization ${organizationId}`

/** On its own timeline, on that of each of its live resources, and on that of its latest in any case. */
export const recordOrganizationActivity = (
  organizationId: string,
  { at, actor, summary }: Activity,
): Statement => sql`
  INSERT INTO activity (resource_id, at, actor, summary, purge_at)
  SELECT id, ${at}, ${actor}, ${summary}, ${at + RETENTION.activity} FROM (
    SELECT ${organizationTimeline(organizationId)} AS id
    UNION ALL SELECT id FROM resources WHERE organization_id = ${organizationId}
    AND (deleted_at IS NULL OR created_at = (SELECT max(created_at) FROM resources WHERE organization_id = ${organizationId}))
  )`

import { RETENTION } from '../../db/retention.ts'
import { repeatable, type Statement, sql } from '../../db/statement.ts'
import type { Day } from '../../lib/time.ts'
import type { UsageReading } from '../../model/backend.ts'
import type { ResourceRecord } from '../../model/record.ts'

/** Bills what each reading adds to the last one for its day, on `billedOn`. Running it again adds nothing. */
export function recordUsage(
  record: ResourceRecord,
  readings: (UsageReading & { billedOn: Day })[],
  now: number,
): Statement[] {
  const grown = sql`
    SELECT reading.*, reading.total - coalesce(known.total, 0) AS growth FROM (
      SELECT value ->> 'day' AS day, value ->> 'meter' AS meter, value ->> 'billedOn' AS billed_on,
        max(value ->> 'total') AS total
      FROM json_each(${JSON.stringify(readings)}) GROUP BY 1, 2
    ) AS reading
    LEFT JOIN usage_readings AS known
      ON known.resource_id = ${record.id} AND known.day = reading.day AND known.meter = reading.meter
    WHERE growth > 0`
  const purgeAt = now + RETENTION.billing
  return [
    sql`
      INSERT INTO usage
      SELECT ${record.id}, billed_on, meter, substr(day, 1, 7), ${record.runningGeneration}, ${record.organizationId},
        ${record.name}, ${record.runningPlan}, growth, ${purgeAt}
      FROM (${grown}) WHERE true
      ON CONFLICT DO UPDATE SET quantity = quantity + excluded.quantity`,
    sql`
      INSERT INTO usage_readings SELECT ${record.id}, day, meter, total, ${purgeAt} FROM (${grown}) WHERE true
      ON CONFLICT DO UPDATE SET total = excluded.total`,
    sql`
      UPDATE resources SET collected_at = ${now}, usage_closed = max(usage_closed, ${record.deletedAt !== undefined})
      WHERE id = ${record.id}`,
  ].map(repeatable)
}

/** Gives up the last collection, and notes from when usage may be missing. */
export const abandonUsage = (id: string, since: number): Statement =>
  sql`UPDATE resources SET usage_closed = 1, unbilled_since = ${since} WHERE id = ${id}`

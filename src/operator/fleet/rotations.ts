import * as z from 'zod/mini'
import { label } from '../../lib/fields.ts'
import { countOf } from '../../lib/quantity.ts'
import { assertCanRotate } from '../../resources/credentials/rotate.ts'
import type { Runtime } from '../../runtime.ts'
import type { ResourceFilter } from '../search-sql.ts'
import { filterFields } from '../search-sql.ts'
import type { FleetJob } from './job-sql.ts'
import { startFleetJob } from './jobs.ts'
import { countMatching } from './target-sql.ts'

// The operator's rotation of credentials.

export const DEFAULT_OVERLAP_HOURS = 168
const HOURS_RULE = 'must be a whole number from 0 to 720'

export const overlapHours = z.int(HOURS_RULE).check(z.gte(0, HOURS_RULE), z.lte(720, HOURS_RULE))

const termFields = {
  reason: label,
  overlap_hours: z._default(overlapHours, DEFAULT_OVERLAP_HOURS),
}

// Strict, since a misspelt field would otherwise widen the rotation, or keep leaked keys working for a week.
export const rotationRequest = z.lazy(() => z.strictObject(termFields, 'takes only reason and overlap_hours'))
export const fleetRotationRequest = z.lazy(() =>
  z.strictObject(
    { ...filterFields, ...termFields, dry_run: z.optional(z.boolean()) },
    'takes only plan, status, organization_id, reason, overlap_hours and dry_run',
  ),
)

export type RotationRequest = z.output<typeof rotationRequest>
export type FleetRotationRequest = z.output<typeof fleetRotationRequest>

export const describeRotation = ({ reason, overlap_hours: hours }: RotationRequest): string =>
  `with an overlap of ${countOf(hours, 'hour')}: ${reason}`

export const filterOf = ({ plan, status, organization_id }: FleetRotationRequest): ResourceFilter => ({
  plan,
  status,
  organization_id,
})

export interface FleetRotation {
  resources: number
  organizations: number
  /** Unless it is a dry run. */
  job?: FleetJob
}

export async function rotateMatching(
  runtime: Runtime,
  request: FleetRotationRequest,
): Promise<FleetRotation> {
  assertCanRotate(runtime)
  const filter = filterOf(request)
  const { resources = 0, organizations = 0 } = (await runtime.db.first(countMatching(filter))) ?? {}
  if (request.dry_run) return { resources, organizations }
  const job = await startFleetJob(runtime, {
    version: 1,
    kind: 'rotate',
    filter,
    reason: request.reason,
    overlapHours: request.overlap_hours,
  })
  return { resources, organizations, job }
}

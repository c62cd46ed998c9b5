import { findOrganization } from '../../auth/customers/account-sql.ts'
import { deleteSuspension, findSuspensions, saveSuspension } from '../../auth/customers/suspension-sql.ts'
import { firstRow } from '../../db/results.ts'
import { conflict } from '../../lib/http-errors.ts'
import { noSuchOrganization } from '../../model/refusals.ts'
import type { Runtime } from '../../runtime.ts'
import type { FleetJob } from '../fleet/job-sql.ts'
import { advanceFleetJob, storeFleetJob } from '../fleet/jobs.ts'

/** Suspends an organization, or without a reason resumes it. A job has its resources follow, and takes its first turn here. */
export async function setSuspension(
  runtime: Runtime,
  organizationId: string,
  reason?: string,
): Promise<FleetJob> {
  const { organization, earlier } = await runtime.db.batch({
    organization: firstRow(findOrganization(organizationId)),
    earlier: firstRow(findSuspensions([organizationId])),
  })
  if (!organization) throw noSuchOrganization()
  if (reason === undefined && !earlier) throw conflict('That organization is not suspended.')
  const job = await storeSuspension(runtime, organizationId, reason)
  await advanceFleetJob(runtime, job.id)
  return job
}

export const storeSuspension = (
  runtime: Runtime,
  organizationId: string,
  reason?: string,
): Promise<FleetJob> =>
  storeFleetJob(
    runtime,
    { version: 1, kind: 'follow-organization', filter: { organization_id: organizationId } },
    reason === undefined ? deleteSuspension(organizationId) : saveSuspension(organizationId, reason),
  )

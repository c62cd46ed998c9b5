// Everything that the operator can change. The API and the console both come through here, so each is audited alike.

import * as z from 'zod/mini'
import { chargeOnce, withdrawCharge } from '../billing/charges/one-off.ts'
import type { CorrectionRequest } from '../billing/corrections/correct.ts'
import { correctUsage } from '../billing/corrections/correct.ts'
import type { Correction } from '../billing/corrections/correction-sql.ts'
import type { HoldDecision } from '../billing/corrections/resolve-hold.ts'
import { resolveHold } from '../billing/corrections/resolve-hold.ts'
import type { CreditRequest } from '../billing/credits/give-credit.ts'
import { giveCredit, previewCredit } from '../billing/credits/give-credit.ts'
import { takeBackCredit } from '../billing/credits/take-back.ts'
import { withdrawPrice } from '../billing/plans/withdraw-price.ts'
import type { OneOffCharge } from '../billing/rating/accountant.ts'
import type { Credit } from '../billing/rating/credit-balance.ts'
import { findHeldUsage } from '../billing/usage/hold-sql.ts'
import { id, label } from '../lib/fields.ts'
import { isHttpError } from '../lib/http-errors.ts'
import { countOf, formatCents } from '../lib/quantity.ts'
import type { Day } from '../lib/time.ts'
import { OPERATOR } from '../model/order.ts'
import { noSuchExtension } from '../model/refusals.ts'
import { resendNotice } from '../outbox/notices/store.ts'
import { resendWebhook } from '../outbox/webhooks/resend.ts'
import { deleteAsOperator } from '../resources/changes/delete.ts'
import { purgeResource, restoreResource } from '../resources/changes/kept.ts'
import { moveToPlan } from '../resources/changes/move-plan.ts'
import { refreshResource, refreshResources } from '../resources/changes/refresh.ts'
import { retryOrRefresh } from '../resources/changes/retry.ts'
import { resumeResource, suspendResource } from '../resources/changes/suspend.ts'
import { updateSpec } from '../resources/changes/update.ts'
import { rotateCredentials } from '../resources/credentials/rotate.ts'
import { confirmDeletion } from '../resources/holds/confirm.ts'
import type { Operator } from './audit.ts'
import type { FleetJob } from './fleet/job-sql.ts'
import { cancelFleetJob, resumeFleetJob, startFleetJob } from './fleet/jobs.ts'
import type { FleetRotation, FleetRotationRequest, RotationRequest } from './fleet/rotations.ts'
import { describeRotation, filterOf, rotateMatching } from './fleet/rotations.ts'
import { rotationTerms } from './fleet/tasks.ts'
import type { Erasure } from './organizations/erase.ts'
import { eraseOrganization } from './organizations/erase.ts'
import { setSuspension } from './organizations/suspend.ts'
import type { ResealCursor, ResealPage } from './reseal.ts'
import { reseal } from './reseal.ts'
import type { ResourceFilter } from './search-sql.ts'
import { describeFilter } from './search-sql.ts'
import type { ImportRequest, ImportResult } from './transfer/import.ts'
import { importResources } from './transfer/import.ts'
import type { ExportRecord } from './transfer/transfer-sql.ts'
import { listForExport } from './transfer/transfer-sql.ts'

export const refresh = (operator: Operator, id: string): Promise<void> =>
  operator({ action: 'resource.refresh', target: id }, async (runtime) => {
    if (!(await refreshResource(runtime, id))) throw noSuchExtension()
  })

export const retry = (operator: Operator, id: string): Promise<void> =>
  operator({ action: 'resource.retry', target: id }, (runtime) => retryOrRefresh(runtime, id))

export const remove = (operator: Operator, id: string): Promise<void> =>
  operator({ action: 'resource.delete', target: id }, (runtime) => deleteAsOperator(runtime, id))

export const restore = (operator: Operator, id: string): Promise<void> =>
  operator({ action: 'resource.restore', target: id }, (runtime) => restoreResource(runtime, id))

export const purge = (operator: Operator, id: string): Promise<void> =>
  operator({ action: 'resource.purge', target: id }, (runtime) => purgeResource(runtime, id))

export const suspensionRequest = z.lazy(() => z.object({ reason: label }))

export const suspend = (operator: Operator, id: string, reason: string): Promise<void> =>
  operator({ action: 'resource.suspend', target: id, detail: reason }, (runtime) =>
    suspendResource(runtime, id, reason),
  )

export const resume = (operator: Operator, id: string): Promise<void> =>
  operator({ action: 'resource.resume', target: id }, (runtime) => resumeResource(runtime, id))

export const suspendOrganization = (operator: Operator, id: string, reason: string): Promise<FleetJob> =>
  operator({ action: 'organization.suspend', target: id, detail: reason }, (runtime) =>
    setSuspension(runtime, id, reason),
  )

export const resumeOrganization = (operator: Operator, id: string): Promise<FleetJob> =>
  operator({ action: 'organization.resume', target: id }, (runtime) => setSuspension(runtime, id))

export const erase = (operator: Operator, id: string, isDryRun = false): Promise<Erasure> =>
  operator({ action: 'organization.erase', target: id, isDryRun }, (runtime) =>
    eraseOrganization(runtime, id, isDryRun),
  )

export const optionsRequest = z.lazy(() =>
  z.strictObject({ options: z.record(label, z.unknown()) }, 'takes only options'),
)

/** An option's value may be a secret, so the log gets only its name. */
export const setOptions = (
  operator: Operator,
  id: string,
  options: Record<string, unknown>,
): Promise<unknown> =>
  operator(
    { action: 'resource.set-options', target: id, detail: Object.keys(options).join(', ') },
    (runtime) => updateSpec(runtime, id, { options }, OPERATOR),
  )

export function rotate(operator: Operator, id: string, request: RotationRequest): Promise<void> {
  const terms = rotationTerms(request.reason, request.overlap_hours)
  return operator({ action: 'resource.rotate', target: id, detail: describeRotation(request) }, (runtime) =>
    rotateCredentials(runtime, id, OPERATOR, terms),
  )
}

export function rotateFleet(operator: Operator, request: FleetRotationRequest): Promise<FleetRotation> {
  const detail = `${describeFilter(filterOf(request))}, ${describeRotation(request)}`
  return operator(
    { action: 'fleet.rotate', target: request.organization_id, detail, isDryRun: request.dry_run },
    (runtime) => rotateMatching(runtime, request),
  )
}

export const confirmationRequest = z.lazy(() =>
  z.object({ ids: z.array(id).check(z.minLength(1), z.maxLength(100)) }),
)

/** Deletes those of the resources that are still held. One that the backend has found again is left alone. */
export async function confirmDeletions(
  operator: Operator,
  ids: string[],
): Promise<{ deleted: string[]; not_held: string[] }> {
  const result = { deleted: [] as string[], not_held: [] as string[] }
  for (const target of new Set(ids)) {
    try {
      await operator({ action: 'deletion.confirm', target }, (runtime) => confirmDeletion(runtime, target))
      result.deleted.push(target)
    } catch (error) {
      if (!isHttpError(error) || error.status !== 409) throw error
      result.not_held.push(target)
    }
  }
  return result
}

export const checkDeletions = (operator: Operator, ids: string[]): Promise<void> =>
  operator({ action: 'deletion.check', detail: countOf(ids.length, 'resource') }, (runtime) =>
    refreshResources(runtime, ids),
  )

export const refreshFleet = (operator: Operator, filter: ResourceFilter): Promise<FleetJob> =>
  operator({ action: 'fleet.refresh', detail: describeFilter(filter) }, (runtime) =>
    startFleetJob(runtime, { version: 1, kind: 'refresh', filter }),
  )

export const moveResource = (operator: Operator, id: string, plan: string): Promise<void> =>
  operator({ action: 'resource.move-plan', target: id, detail: `to ${plan}` }, (runtime) =>
    moveToPlan(runtime, id, plan),
  )

export const moveFleet = (operator: Operator, from: string, to: string): Promise<FleetJob> =>
  operator({ action: 'fleet.move-plan', target: from, detail: `to ${to}` }, (runtime) =>
    startFleetJob(runtime, { version: 1, kind: 'move-plan', filter: { plan: from }, to }),
  )

export function importMany(operator: Operator, request: ImportRequest): Promise<ImportResult> {
  const detail = `${countOf(request.resources.length, 'resource')}${request.announce ? ', announced' : ''}`
  return operator({ action: 'resources.import', detail, isDryRun: request.dry_run }, (runtime) =>
    importResources(runtime, request),
  )
}

export const exportPage = (
  operator: Operator,
  after: string | undefined,
  limit: number,
): Promise<ExportRecord[]> =>
  operator({ action: 'resources.export', detail: after && `after ${after}` }, ({ db }) =>
    db.all(listForExport(after ?? '', limit, Date.now())),
  )

export const cancelJob = (operator: Operator, id: string): Promise<void> =>
  operator({ action: 'fleet.cancel', target: id }, (runtime) => cancelFleetJob(runtime, id))

export const resumeJob = (operator: Operator, id: string): Promise<void> =>
  operator({ action: 'fleet.resume', target: id }, (runtime) => resumeFleetJob(runtime, id))

export function credit(
  operator: Operator,
  organizationId: string,
  request: CreditRequest,
  isDryRun = false,
): Promise<Credit> {
  const detail = `${request.id}: ${formatCents(request.cents)}, ${request.reason}`
  return operator({ action: 'credit.give', target: organizationId, detail, isDryRun }, (runtime) =>
    (isDryRun ? previewCredit : giveCredit)(runtime, organizationId, request),
  )
}

export const takeBack = (operator: Operator, organizationId: string, creditId: string): Promise<number> =>
  operator({ action: 'credit.take-back', target: organizationId, detail: creditId }, (runtime) =>
    takeBackCredit(runtime, organizationId, creditId),
  )

export function charge(
  operator: Operator,
  organizationId: string,
  request: CreditRequest,
): Promise<OneOffCharge> {
  const detail = `${request.id}: ${formatCents(request.cents)}, ${request.reason}`
  return operator({ action: 'charge.give', target: organizationId, detail }, (runtime) =>
    chargeOnce(runtime, organizationId, request),
  )
}

export const withdrawOneOff = (
  operator: Operator,
  organizationId: string,
  id: string,
): Promise<OneOffCharge> =>
  operator({ action: 'charge.withdraw', target: organizationId, detail: id }, (runtime) =>
    withdrawCharge(runtime, organizationId, id),
  )

export function correct(operator: Operator, id: string, request: CorrectionRequest): Promise<Correction> {
  const detail = `${request.id}: ${request.meter} on ${request.day} to ${request.total}, ${request.reason}`
  return operator({ action: 'usage.correct', target: id, detail, isDryRun: request.dry_run }, (runtime) =>
    correctUsage(runtime, id, request),
  )
}

export const decideHold = (operator: Operator, id: string, decision: HoldDecision): Promise<void> =>
  operator(
    async (db) => {
      const hold = await db.first(findHeldUsage(id))
      const detail = hold && `${hold.quantity} of ${hold.meter} on ${hold.day}`
      return { action: `usage.${decision}`, target: hold?.resourceId ?? id, detail }
    },
    (runtime) => resolveHold(runtime, id, decision),
  )

export const withdrawOpenPrice = (operator: Operator, plan: string): Promise<{ from: Day }> =>
  operator({ action: 'price.withdraw', target: plan }, (runtime) => withdrawPrice(runtime, plan))

export const resendFailedWebhook = (operator: Operator, id: number): Promise<void> =>
  operator({ action: 'webhook.resend', target: String(id) }, (runtime) => resendWebhook(runtime, id))

export const resendFailedNotice = (operator: Operator, id: string): Promise<void> =>
  operator({ action: 'notice.resend', target: id }, (runtime) => resendNotice(runtime, id))

export const resealPage = (operator: Operator, cursor?: ResealCursor): Promise<ResealPage> =>
  operator(
    { action: 'secrets.reseal', detail: cursor && `${cursor.kind} after ${cursor.after || 'the start'}` },
    (runtime) => reseal(runtime, cursor),
  )

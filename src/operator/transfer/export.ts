import { dayOf } from '../../lib/time.ts'
import type { ImportRow } from './row.ts'
import type { ExportRecord } from './transfer-sql.ts'

const withoutNulls = <Value>(json: string): Value => JSON.parse(json, (_key, value) => value ?? undefined)

/** A resource as `importResources` takes it. Its config, secrets and options stay sealed under MASTER_KEY. */
export function exportRow(record: ExportRecord): ImportRow {
  const {
    billFrom = 0,
    sealedSecrets = '',
    sealedMemo,
    createdAt,
    generation,
    retries,
    operatorSuspension,
  } = record
  return {
    id: record.id,
    name: record.name,
    organization_id: record.organizationId,
    organization_name: record.organizationName,
    organization_email: record.organizationEmail,
    user_id: record.userId,
    user_name: record.userName,
    user_email: record.userEmail,
    user_role: record.role,
    plan: record.runningPlan ?? record.plan,
    primary_region: record.primaryRegion,
    read_regions: JSON.parse(record.readRegions),
    ip_address: record.ipAddress,
    fly_app_name: record.flyAppName,
    bill_from: billFrom > Date.now() ? dayOf(billFrom) : undefined,
    exported: {
      version: 2,
      sealedSecrets,
      sealedMemo,
      createdAt,
      generation,
      retries,
      hasBeenReady: record.readyAt !== undefined,
      isProtected: Boolean(record.isProtected),
      operatorSuspension,
      isSuspendedWithOrganization: Boolean(record.isSuspendedWithOrganization),
      tokens: withoutNulls(record.tokens),
      counters: JSON.parse(record.counters),
      account: withoutNulls(record.account),
    },
  }
}

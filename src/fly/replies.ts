// What Fly gets back. The schemas type these functions and describe them in the OpenAPI document.

import * as z from 'zod/mini'
import type { Provisioned } from '../model/order.ts'
import type { QuotaUsage } from '../model/plan.ts'
import type { ResourceRecord } from '../model/record.ts'

const config = z.record(z.string(), z.string())

export const provisionedSchema = z.object({
  id: z.string(),
  name: z.string(),
  config,
  fly_app_name: z.optional(z.string()),
})

/** It has no status, so that a repeated request gets the same reply. */
export const provisionedReply = (resource: Provisioned): z.output<typeof provisionedSchema> => ({
  id: resource.id,
  name: resource.name,
  config: resource.config,
  fly_app_name: resource.flyAppName,
})

export const summarySchema = z.object({
  id: z.string(),
  name: z.string(),
  organization_id: z.string(),
  status: z.enum(['pending', 'ready', 'sleeping', 'error']),
  error_message: z.optional(z.string()),
  /** Fly has no status for a suspension, so `status` is then `error` or `pending`. */
  suspended: z.optional(z.literal(true)),
  plan: z.string(),
  /** The plan that is billed, while a change to `plan` is pending, has failed, or waits for a suspension to end. */
  running_plan: z.optional(z.string()),
  primary_region: z.optional(z.string()),
  read_regions: z.array(z.string()),
  fly_app_name: z.optional(z.string()),
})

export type ExtensionSummary = z.output<typeof summarySchema>

/** For a resource that is not deleted. */
export const summaryReply = (record: ResourceRecord): ExtensionSummary => ({
  id: record.id,
  name: record.name,
  organization_id: record.organizationId,
  status:
    record.status === 'ready' && record.isSleeping
      ? 'sleeping'
      : (record.status as ExtensionSummary['status']),
  error_message: record.errorMessage,
  suspended: (record.suspension !== undefined && record.deletedAt === undefined) || undefined,
  plan: record.plan,
  running_plan: record.runningPlan === record.plan ? undefined : record.runningPlan,
  primary_region: record.primaryRegion,
  read_regions: JSON.parse(record.readRegions),
  fly_app_name: record.flyAppName,
})

/** Our own API and CLI have a status for a suspension. */
export const OWN_STATUS = { status: z.enum(['pending', 'ready', 'sleeping', 'error', 'suspended']) }

export const withOwnStatus = <Reply extends ExtensionSummary>(
  reply: Reply,
): Omit<Reply, 'status'> & { status: z.output<typeof OWN_STATUS.status> } => ({
  ...reply,
  status: reply.suspended ? 'suspended' : reply.status,
})

export const extensionSchema = z.extend(summarySchema, {
  usage: z.record(
    z.string(),
    z.object({ used: z.int(), included: z.int(), unit: z.string(), level: z.optional(z.int()) }),
  ),
  config: z.optional(config),
  options: z.optional(z.record(z.string(), z.unknown())),
})

export type Extension = z.output<typeof extensionSchema>

export function extensionReply(
  record: ResourceRecord,
  quotas: QuotaUsage[],
  secrets?: Pick<Extension, 'config' | 'options'>,
): Extension {
  const meters = quotas.map(({ meter, used, included, unit, level }) => [
    meter,
    { used: Math.ceil(used), included: Math.floor(included), unit, level },
  ])
  return {
    ...summaryReply(record),
    usage: Object.fromEntries(meters),
    config: secrets?.config,
    options: secrets?.options,
  }
}

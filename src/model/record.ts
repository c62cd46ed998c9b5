// A resource as the core knows it. Backends get the Resource of backend.ts.

export const STATUSES = ['pending', 'ready', 'error', 'deleting', 'deleted'] as const

export type Status = (typeof STATUSES)[number]

/** A row of `resources`. schema.sql explains the columns. */
export interface ResourceRecord {
  id: string
  organizationId: string
  userId: string
  createdAt: number
  generation: number
  name: string
  plan: string
  primaryRegion?: string
  readRegions: string
  ipAddress?: string
  flyAppName?: string
  retries: number
  sealedSecrets?: string
  deletedAt?: number
  status: Status
  errorMessage?: string
  readyAt?: number
  runningGeneration?: number
  runningPlan?: string
  sealedMemo?: string
  dueAt?: number
  leaseId?: string
  leaseUntil?: number
  attempts: number
  tryingSince?: number
  recheckAt?: number
  meteredUntil?: number
  collectedAt?: number
  usageClosed: number
}

export type WebhookAction = 'resource.created' | 'resource.updated' | 'resource.deleted'

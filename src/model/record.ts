// A resource as the core knows it. Backends get the Resource of backend.ts.

import type { Role } from './account.ts'

export const STATUSES = ['pending', 'ready', 'error', 'kept', 'deleting', 'deleted'] as const

export type Status = (typeof STATUSES)[number]

/** A row of `resources`. schema.sql explains the columns, and `phaseOf` says which state they add up to. */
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

  userRole?: Role
  postIds?: string
  planRequested: number
  rotation?: string
  suspension?: string
  configChangedAt?: number
  unbilledSince?: number

  acknowledgedAt?: number
  disownedAt?: number

  rotationError?: string

  foundAt?: number
  goneAt?: number
  holdReason?: string

  isProtected: number
  operatorSuspension?: string

  usageVersion: number

  overLimitUntil?: number

  origin?: 'imported' | 'announced'
  billFrom?: number
  awaitsImportJob: number

  isSleeping: number
  waitsUntil?: number
  keptUntil?: number
  isSuspendedWithOrganization: number
}

/** It was made in the vendor's console or restored, and Fly has not yet accepted the webhook that announces it. */
export const awaitsAcceptance = ({ origin, acknowledgedAt }: ResourceRecord): boolean =>
  origin === 'announced' && acknowledgedAt === undefined

/** A resource is billed only while Fly is taken to know of it. */
export const isKnownToFly = (record: ResourceRecord): boolean =>
  record.disownedAt === undefined && !awaitsAcceptance(record)

export const isOverSpendingLimit = ({ overLimitUntil = 0 }: { overLimitUntil?: number }): boolean =>
  overLimitUntil > Date.now()

/** No POST for it has succeeded, so Fly does not know of it, and may send its id again. */
export const isUnanswered = ({ postIds }: ResourceRecord): boolean => postIds === '[]'

/** The values of `planRequested`, once a request has named the plan. */
export const PLAN_REQUESTERS = { customer: 1, operator: 2 }

/** Whether a PATCH or the dashboard has asked for a plan that the backend has not yet reported as ready. */
export const awaitsPlanChange = ({ planRequested, plan, runningPlan = plan }: ResourceRecord): boolean =>
  planRequested !== 0 || plan !== runningPlan

/** The content of `rotation`. */
export interface Rotation {
  /** Version 2 is the operator's, and has `overlapHours` and `reason`. */
  version: 1 | 2
  overlap: boolean
  overlapHours?: number
  reason?: string
  actor: string
  askedAt: number
}

/** How long old credentials go on working after an admin's rotation. */
export const OVERLAP_HOURS = 24

export const overlapHoursOf = ({ overlap, overlapHours = OVERLAP_HOURS }: Rotation): number =>
  overlap ? overlapHours : 0

export type WebhookAction = 'resource.created' | 'resource.updated' | 'resource.deleted'

/** Begins the id of a POST, which is also the id of the lease that it holds. */
export const POST_PREFIX = 'post:'

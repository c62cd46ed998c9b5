// What a state means for money, for Fly and for the customer. Pure. effects.ts compares two views.

import type { ResourceRecord } from '../../model/record.ts'
import { isKnownToFly, isUnanswered } from '../../model/record.ts'
import type { ServicePhase } from '../phase.ts'
import { phaseOf } from '../phase.ts'

export type Condition = 'working' | 'changing' | 'failed' | 'suspended'

export interface View {
  /** A billing period runs exactly while this is set. `generation` is that period's key, or a later one. */
  billedAs?: { plan: string; generation: number }
  /** Whether its usage is collected. */
  isMetered: boolean
  /** All that a webhook would tell Fly, as one text. Only a live resource has any. */
  forFly?: string
  /** What the customer is sent notices about. They get none for a resource that Fly does not know. */
  forCustomer?: { condition: Condition; isSuspended: boolean }
}

const MEANINGS: Record<ServicePhase['name'], { condition: Condition; isBilled: boolean }> = {
  provisioning: { condition: 'changing', isBilled: false },
  provisionFailed: { condition: 'failed', isBilled: false },
  ready: { condition: 'working', isBilled: true },
  updating: { condition: 'changing', isBilled: true },
  updateFailed: { condition: 'failed', isBilled: true },
  repairing: { condition: 'changing', isBilled: true },
  failed: { condition: 'failed', isBilled: true },
  suspended: { condition: 'suspended', isBilled: false },
  updatingWhileSuspended: { condition: 'changing', isBilled: false },
  failedWhileSuspended: { condition: 'failed', isBilled: false },
}

export function viewOf(record: ResourceRecord | undefined): View {
  if (!record) return { isMetered: false }
  const phase = phaseOf(record)
  const isKnown = isKnownToFly(record)
  const isMetered = isKnown && record.readyAt !== undefined && !record.usageClosed && !isUnanswered(record)
  if (phase.stage !== 'live') return { isMetered }

  const { condition, isBilled } = MEANINGS['beneath' in phase ? phase.beneath.name : phase.name]
  const isSuspended = condition === 'suspended' || record.suspension !== undefined
  const { runningPlan: plan, runningGeneration: generation = 0 } = record
  // The running plan is billed, and not the one that is wanted, so an upgrade that fails costs nothing.
  const isCharged = isBilled && isKnown && record.holdReason === undefined && plan !== undefined
  return {
    billedAs: isCharged ? { plan, generation } : undefined,
    isMetered,
    forFly: JSON.stringify(FIELDS_FOR_FLY.map((field) => record[field])),
    forCustomer: isKnown ? { condition, isSuspended } : undefined,
  }
}

/** The sealed secrets stand for the config and the options. */
const FIELDS_FOR_FLY = [
  'status',
  'errorMessage',
  'suspension',
  'isSleeping',
  'name',
  'plan',
  'primaryRegion',
  'readRegions',
  'sealedSecrets',
] as const

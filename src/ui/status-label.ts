import type { ResourceRecord } from '../model/record.ts'
import { isOverSpendingLimit } from '../model/record.ts'
import { visiblePhaseOf } from '../resources/phase.ts'

export type StatusLabel =
  | 'pending'
  | 'ready'
  | 'sleeping'
  | 'at spending limit'
  | 'error'
  | 'suspended'
  | 'kept'
  | 'deleting'
  | 'deleted'

/** The word on a resource's badge. Fly itself knows a suspension only as an error. */
export function statusLabelOf(record: ResourceRecord): StatusLabel {
  const phase = visiblePhaseOf(record)
  switch (phase.name) {
    case 'provisioning':
    case 'updating':
    case 'repairing':
      return 'pending'
    case 'ready':
      if (isOverSpendingLimit(record)) return 'at spending limit'
      return phase.isSleeping ? 'sleeping' : 'ready'
    case 'provisionFailed':
    case 'updateFailed':
    case 'failed':
      return 'error'
    case 'suspended':
    case 'updatingWhileSuspended':
    case 'failedWhileSuspended':
      return 'suspended'
    case 'kept':
      return 'kept'
    case 'creating':
    case 'rollingBack':
    case 'collectingLastUsage':
    case 'destroying':
      return 'deleting'
    case 'rolledBack':
    case 'deleted':
      return 'deleted'
  }
}

// The plan that is shown is the plan that is billed: the running one.
import type { Plan } from '../model/plan.ts'
import { findPlan } from '../model/plan.ts'
import type { ResourceRecord } from '../model/record.ts'

/** What has become of a change of plan that has not run yet. */
export function planChangeOf(record: ResourceRecord): 'pending' | 'waiting' | 'failed' | undefined {
  const { plan, runningPlan = plan, status, suspension } = record
  if (plan === runningPlan) return undefined
  // It is carried out at the resumption.
  if (suspension !== undefined) return 'waiting'
  return status === 'error' ? 'failed' : 'pending'
}

export function planNameOf(plans: Record<string, Plan>, record: ResourceRecord): string {
  const labelOf = (id: string): string => findPlan(plans, id)?.label ?? id
  const running = labelOf(record.runningPlan ?? record.plan)
  const change = planChangeOf(record)
  return change ? `${running} (change to ${labelOf(record.plan)} ${change})` : running
}

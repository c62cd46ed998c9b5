import type { Child } from 'hono/jsx'
import { describePriceChange, describeTrial } from '../billing/plans/announcements.ts'
import type { Trial } from '../billing/rating/facts.ts'
import type { Plan } from '../model/plan.ts'
import { findPlan } from '../model/plan.ts'
import type { ResourceRecord } from '../model/record.ts'
import { Notice } from '../ui/parts.tsx'

interface PlanNewsProps {
  plans: Record<string, Plan>
  inUse: string[]
  trials: Trial[]
}

/** Dated prices and running trials, of the plans that are in use. */
export function PlanNews({ plans, inUse, trials }: PlanNewsProps): Child {
  const notices = [...new Set(inUse)].map((id) => {
    const plan = findPlan(plans, id)
    if (!plan) return undefined
    const trial = trials.find((trial) => trial.plan === id && trial.endsAt > Date.now())
    const change = describePriceChange(plan)
    return (
      <>
        {trial && <Notice tone="good">{describeTrial(plan, trial)}</Notice>}
        {change.length > 0 && (
          <Notice tone="warn">
            {change.map((line) => (
              <span class="block">{line}</span>
            ))}
          </Notice>
        )}
      </>
    )
  })
  return <>{notices}</>
}

export const plansOfRecord = ({ plan, runningPlan = plan }: ResourceRecord): string[] => [runningPlan, plan]

import type { Child } from 'hono/jsx'
import { describeUse, explainAllowance } from '../billing/plans/describe.ts'
import type { AllowanceWarning } from '../billing/quotas/warnings.ts'
import { limitedAmountOf } from '../billing/rating/standing.ts'
import { formatTime } from '../lib/time.ts'
import type { AnyBackend } from '../model/backend.ts'
import type { QuotaUsage } from '../model/plan.ts'
import type { ResourceRecord } from '../model/record.ts'
import { Notice } from '../ui/parts.tsx'

/** A meter's use this month, against what is included. */
const Allowance = (quota: QuotaUsage): Child => {
  const { label, included, isShared } = quota
  const name = `${label} this month${isShared ? ', in the whole organization' : ''}`
  return (
    <div>
      <dt>{name}</dt>
      <dd>
        {describeUse(quota)}
        {included > 0 && (
          <meter
            aria-label={name}
            max={included}
            low={0.8 * included}
            high={0.99 * included}
            optimum={0}
            value={limitedAmountOf(quota)}
          />
        )}
        {explainAllowance(quota).map((reason) => (
          <small class="muted block">{reason}</small>
        ))}
      </dd>
    </div>
  )
}

export const Allowances = ({ quotas }: { quotas: QuotaUsage[] }): Child =>
  quotas.length > 0 && <dl class="allowances">{quotas.map(Allowance)}</dl>

export const AllowanceWarnings = ({ warnings }: { warnings: AllowanceWarning[] }): Child => (
  <>
    {warnings.map(({ headline, advice }) => (
      <Notice tone="warn">
        {headline}. {advice}
      </Notice>
    ))}
  </>
)

/** Nothing for usage that is only pushed, which is never behind. */
export function LastRead({ backend, record }: { backend: AnyBackend; record: ResourceRecord }): Child {
  const { collectedAt } = record
  if (!backend.usage) return undefined
  return (
    <p class="muted">
      {collectedAt === undefined
        ? 'Usage has not been read yet.'
        : `Usage was last read at ${formatTime(collectedAt)}.`}{' '}
      Any use since then is not shown, but counts.
    </p>
  )
}

import type { Child } from 'hono/jsx'
import { describeUse } from '../billing/plans/describe.ts'
import { allowanceWarning } from '../billing/quotas/warnings.ts'
import type { QuotaUsage } from '../model/plan.ts'
import { Notice } from '../ui/parts.tsx'

/** A meter's use this month, against what is included. */
const Allowance = (quota: QuotaUsage): Child => {
  const { label, used, included, isShared } = quota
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
            value={used}
          />
        )}
      </dd>
    </div>
  )
}

export const Allowances = ({ quotas }: { quotas: QuotaUsage[] }): Child =>
  quotas.length > 0 && <dl class="allowances">{quotas.map(Allowance)}</dl>

export const AllowanceWarnings = ({ quotas }: { quotas: QuotaUsage[] }): Child => (
  <>
    {quotas.map(allowanceWarning).map(
      (warning) =>
        warning && (
          <Notice tone="warn">
            {warning.headline}. {warning.advice}
          </Notice>
        ),
    )}
  </>
)

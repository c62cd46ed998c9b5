// What a customer is warned of, in the same words on a page and in a notice.

import type { QuotaUsage } from '../../model/plan.ts'
import { isPastLimit } from '../rating/bill-calculator.ts'

export function allowanceWarning(
  quota: QuotaUsage,
): { kind: 'allowance-near' | 'allowance-reached'; headline: string; advice: string } | undefined {
  const { label, included, isCapped, isShared, level } = quota
  // A cap on a gauge holds its level, whatever the month's mean.
  const used = (isCapped ? level : undefined) ?? quota.used
  if (included === 0 || used * 100 < included * 80) return undefined

  const isReached = used >= included || isPastLimit({ ...quota, used })
  const allowance = `${isShared ? "the organization's" : "this month's"} allowance`
  return {
    kind: isReached ? 'allowance-reached' : 'allowance-near',
    headline: `${label}: ${isReached ? `${allowance} is used up` : `over 80% of ${allowance} is used`}`,
    advice: isCapped
      ? 'Use beyond it is refused. Change to a larger plan to keep going.'
      : 'Use beyond it is billed. A larger plan may cost less.',
  }
}

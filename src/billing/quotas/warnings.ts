// What a customer is warned of, in the same words on a page and in a notice.

import type { QuotaUsage } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import { isPastLimit, limitedAmountOf } from '../rating/standing.ts'
import { adviceOnPlans } from './advice.ts'

export interface AllowanceWarning {
  kind: 'allowance-near' | 'allowance-reached'
  quota: QuotaUsage
  headline: string
  advice: string
}

export function allowanceWarnings(
  runtime: Runtime,
  record: ResourceRecord,
  quotas: QuotaUsage[],
): Promise<AllowanceWarning[]> {
  const isNear = (quota: QuotaUsage): boolean =>
    quota.included > 0 && limitedAmountOf(quota) * 100 >= quota.included * 80
  const warningOf = async (quota: QuotaUsage): Promise<AllowanceWarning> => {
    const { label, included, isCapped, isShared } = quota
    const isReached = limitedAmountOf(quota) >= included || isPastLimit(quota)
    const allowance = `${isShared ? "the organization's" : "this month's"} allowance`
    return {
      kind: isReached ? 'allowance-reached' : 'allowance-near',
      quota,
      headline: `${label}: ${isReached ? `${allowance} is used up` : `over 80% of ${allowance} is used`}`,
      advice: [
        `Use beyond it is ${isCapped ? 'refused' : 'billed'}.`,
        ...(await adviceOnPlans(runtime, record, quotas, quota)),
      ].join(' '),
    }
  }
  return Promise.all(quotas.filter(isNear).map(warningOf))
}

import { monthOf, startOfMonth } from '../../lib/time.ts'
import type { NewNotice } from '../../model/notice.ts'
import { resourcePath } from '../../model/paths.ts'
import type { QuotaUsage } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { composeNotice } from '../../outbox/notices/compose.ts'
import type { Runtime } from '../../runtime.ts'
import { describeUse, explainAllowance } from '../plans/describe.ts'
import { allowanceWarnings } from './warnings.ts'

export async function allowanceNotices(
  runtime: Runtime,
  record: ResourceRecord,
  quotas: QuotaUsage[],
  now: number,
): Promise<NewNotice[]> {
  const { id, name, organizationId, runningPlan = '' } = record
  const notices = (await allowanceWarnings(runtime, record, quotas)).map(
    ({ kind, quota, headline, advice }) => {
      const holder = quota.isShared ? ['organization', organizationId] : ['resource', id]
      return composeNotice(runtime, {
        kind,
        organizationId,
        resourceId: id,
        topic: ['allowance', ...holder, quota.meter].join(' '),
        plan: runningPlan,
        expiresAt: startOfMonth(now, 1),
        cause: [...holder, runningPlan, quota.meter, monthOf(now)],
        headline: `${name}, ${headline}`,
        paragraphs: [
          `For your Fly.io extension ${name}, ${headline} (${describeUse(quota)}).`,
          ...explainAllowance(quota),
          advice,
        ],
        path: resourcePath(id),
      })
    },
  )
  return Promise.all(notices)
}

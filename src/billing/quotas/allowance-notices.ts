import { monthOf } from '../../lib/time.ts'
import type { NewNotice } from '../../model/notice.ts'
import { resourcePath } from '../../model/paths.ts'
import type { QuotaUsage } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { composeNotice } from '../../outbox/notices/compose.ts'
import type { Runtime } from '../../runtime.ts'
import { describeUse } from '../plans/describe.ts'
import { allowanceWarning } from './warnings.ts'

export function allowanceNotices(
  runtime: Runtime,
  record: ResourceRecord,
  quotas: QuotaUsage[],
  now: number,
): Promise<NewNotice[]> {
  const { id, name, organizationId, runningPlan = '' } = record
  const notices = quotas.flatMap((quota) => {
    const warning = allowanceWarning(quota)
    if (!warning) return []
    const { kind, headline, advice } = warning
    const holder = quota.isShared ? ['organization', organizationId] : ['resource', id]
    return composeNotice(runtime, {
      kind,
      organizationId,
      resourceId: id,
      cause: [...holder, runningPlan, quota.meter, monthOf(now)],
      headline: `${name}, ${headline}`,
      paragraphs: [`For your Fly.io extension ${name}, ${headline} (${describeUse(quota)}).`, advice],
      path: resourcePath(id),
    })
  })
  return Promise.all(notices)
}

import * as z from 'zod/mini'
import { type ExtensionSummary, summaryReply } from '../fly/replies.ts'
import type { AppContext } from '../http/context.ts'
import { count, day, id, optional } from '../lib/fields.ts'
import type { ResourceRecord } from '../model/record.ts'

export const PAGE_SIZE = 1000

export const pageQuery = z.lazy(() => z.object({ after: optional(id), limit: optional(count(1, PAGE_SIZE)) }))

export const dayRangeQuery = z.lazy(() => z.object({ from: optional(day), to: optional(day) }))

export const billQuery = z.lazy(() =>
  z.object({
    from: optional(day),
    to: optional(day),
    forecast: optional(z.stringbool('must be true or false')),
  }),
)

/** `records` holds one more than `limit` when there is a next page, which a Link header then names. */
export function pageReply(c: AppContext, records: ResourceRecord[], limit: number): ExtensionSummary[] {
  const last = records.length > limit ? records[limit - 1] : undefined
  if (last) c.header('Link', `<?after=${encodeURIComponent(last.id)}&limit=${limit}>; rel="next"`)
  return records.slice(0, limit).map(summaryReply)
}

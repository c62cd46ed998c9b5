import type { OpenBill } from '../billing/bills/open-bill.ts'
import { billJson } from '../fly/bill-reply.ts'
import { utf8 } from '../lib/bytes.ts'
import type { AppContext } from './context.ts'

/** A reply up to this long is sent whole, so that a failure can still be a 5xx. */
const WHOLE_UP_TO = 512 * 1024

/**
 * Replies with text of any length, made as fast as the caller reads it. If making it fails half way, the reply
 * ends with `ifCutShort`, and its connection is broken off.
 */
export async function replyInPieces(
  c: Pick<AppContext, 'body' | 'var'>,
  pieces: AsyncGenerator<string>,
  headers: Record<string, string>,
  ifCutShort = '',
): Promise<Response> {
  let head = ''
  while (head.length < WHOLE_UP_TO) {
    const { done, value } = await pieces.next()
    if (done) return c.body(head, 200, headers)
    head += value
  }

  let hasFailed = false
  const body = new ReadableStream({
    start: (stream): void => stream.enqueue(utf8(head)),
    async pull(stream): Promise<void> {
      if (hasFailed) return stream.error(new Error('The reply was cut short.'))
      try {
        const { done, value } = await pieces.next()
        if (done) stream.close()
        else stream.enqueue(utf8(value))
      } catch (error) {
        c.var.runtime.log.error('reply cut short', { error })
        hasFailed = true
        stream.enqueue(utf8(`${ifCutShort}\r\n`))
      }
    },
  })
  return c.body(body, 200, headers)
}

export const replyWithBill = (c: AppContext, { lines, range, totals }: OpenBill): Promise<Response> =>
  replyInPieces(c, billJson(lines, range.asOf, totals), { 'Content-Type': 'application/json' })

export function replyWithCsv(
  c: Pick<AppContext, 'body' | 'var'>,
  name: string,
  lines: AsyncIterable<string>,
): Promise<Response> {
  async function* marked(): AsyncGenerator<string> {
    // The byte-order mark tells Excel that names are UTF-8.
    yield '\uFEFF'
    yield* lines
  }
  const headers = {
    'Content-Type': 'text/csv; charset=utf-8',
    'Content-Disposition': `attachment; filename="${name}"`,
  }
  return replyInPieces(c, marked(), headers, 'INCOMPLETE: this file was cut short. Download it again.')
}

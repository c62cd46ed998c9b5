import { Hono } from 'hono'
import { HTTPException } from 'hono/http-exception'
import * as z from 'zod/mini'
import { badRequest, notFound, tooLarge } from '../../lib/http-errors.ts'
import { formatQuantity } from '../../lib/quantity.ts'
import type { Guard, ServiceEnv } from '../../public.ts'
import { describeRoute, validate } from '../../public.ts'
import { MemoryReservation } from './ingest/memory-budget.ts'
import { readBody } from './ingest/request-body.ts'
import { ingestQuery, logPageSchema, logQuery } from './search/query.ts'
import type { Counts } from './storage/chunks.ts'
import type { LogsEnv } from './storage/placement.ts'
import { appendToStore, callStore } from './storage/store-client.ts'

function warningOf({ damaged, cut }: Counts): string | undefined {
  const warnings = [
    damaged > 0 &&
      `Bytes that are not UTF-8 became U+FFFD in ${damaged} of them. Name the charset in Content-Type.`,
    cut > 0 && `A line may hold 256 KiB: ${cut} of them had to be cut.`,
  ]
  return warnings.filter(Boolean).join(' ') || undefined
}

export const logsRoutes = (guard: Guard<LogsEnv>): Hono<ServiceEnv<LogsEnv>> =>
  new Hono<ServiceEnv<LogsEnv>>()
    .post(
      '/logs',
      guard({ command: 'logs ingest', action: 'w', metered: true }),
      describeRoute(
        'Store logs: JSON, NDJSON or plain lines, gzipped or not',
        z.object({ stored: z.int(), warning: z.optional(z.string()) }),
      ),
      validate('query', ingestQuery),
      async (c) => {
        const key = c.req.header('Idempotency-Key')?.replace(/^"(.*)"$/, '$1')
        if (key && key.length > 255) throw badRequest('Idempotency-Key must have at most 255 characters.')
        const reservation = new MemoryReservation()
        const result = await readBody(c.req.raw, reservation)
          .then((body) => appendToStore(c.env, c.var.resource, body, c.req.valid('query').timezone, key))
          .finally(() => reservation.release())
        if (result.status === 'too large') throw tooLarge(result.message)
        if (result.status === 'gone') throw notFound('There is no such extension.')
        if (result.status === 'key reused') {
          throw new HTTPException(422, {
            message: 'Nothing was stored: this Idempotency-Key was used for another body.',
          })
        }
        // 402, not 429: a shipper would retry a 429 until next month.
        if (result.status === 'capped') {
          const message = `Nothing was stored: this would pass the plan's ${formatQuantity(result.cap, 'bytes')} a month. Upgrade, or wait for the next month.`
          throw new HTTPException(402, { message })
        }
        if (result.status === 'full') {
          throw new HTTPException(507, {
            message: 'Nothing was stored: the store is full until older logs expire.',
          })
        }
        return c.json({ stored: result.lines, warning: warningOf(result) })
      },
    )
    .get(
      '/logs',
      guard({ command: 'logs read', action: 'r' }),
      describeRoute('Search logs, newest first', logPageSchema),
      validate('query', logQuery),
      async (c) => {
        const page = await callStore(c.env, c.var.resource, (store) => store.read(c.req.valid('query')))
        return c.body(page, 200, { 'Content-Type': 'application/json' })
      },
    )

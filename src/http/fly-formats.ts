// Applies the vendor's formats to Fly's requests and to our replies.

import type { MiddlewareHandler } from 'hono'
import * as z from 'zod/mini'
import type { OpenBill } from '../billing/bills/open-bill.ts'
import type { BillItem, BillReply } from '../fly/bill-reply.ts'
import { itemOf, totalsReply } from '../fly/bill-reply.ts'
import type { FlyFormats } from '../fly/formats.ts'
import { reshape } from '../fly/formats.ts'
import { parse } from '../lib/parse.ts'
import { readJson, replaceJson } from './body.ts'
import type { AppContext, AppEnv } from './context.ts'
import { replyWithBill } from './stream.ts'

/** `flyext` calls Fly's routes too. It speaks our own form, and says so with the header `X-Format: own`. */
export const isFromFlyext = (c: AppContext): boolean => c.req.header('X-Format') === 'own'

export const formatsFor = (c: AppContext): FlyFormats => (isFromFlyext(c) ? {} : c.var.runtime.fly)

/** Comes after `fromFly`, and before the body is validated. */
export const inOurForm: MiddlewareHandler<AppEnv> = async (c, next) => {
  const { request } = formatsFor(c)
  if (request) replaceJson(c, await reshape('request', request, parse(jsonObject, await readJson(c))))
  await next()
}

const jsonObject = z.record(z.string(), z.unknown())

export async function replyWithFlyBill(c: AppContext, bill: OpenBill): Promise<Response> {
  const hook = formatsFor(c).bill
  if (!hook) return replyWithBill(c, bill)

  let hasEnded = false
  async function* items(): AsyncGenerator<BillItem> {
    for await (const charges of bill.lines)
      for (const charge of charges) yield itemOf(charge, bill.range.asOf)
    hasEnded = true
  }
  const totals = (): Omit<BillReply, 'items'> => {
    if (!hasEnded) throw new TypeError('fly.bill must read all of the items before it calls totals')
    return totalsReply(bill.totals())
  }
  const response = await hook({ items: items(), totals })
  if (!(response instanceof Response)) throw new TypeError('fly.bill must return a Response')
  return c.newResponse(response.body, response)
}

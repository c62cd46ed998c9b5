// The vendor's own answers to the formats that Fly has not published.

import type { WebhookAction } from '../model/record.ts'
import type { BillItem, BillReply } from './bill-reply.ts'
import type { Extension } from './replies.ts'

/** Each gets our form, and returns what Fly wants. If one throws, Fly gets a 500, or the webhook is tried again. */
export interface FlyFormats {
  /** Gets the body of a POST or PATCH once its signature has been checked, and returns it in our form. */
  request?(body: Record<string, unknown>): object | Promise<object>
  /** Gets the reply to a GET, or a webhook's `resource`. Only a webhook can have the status `deleted`. */
  extension?(reply: ReportedExtension): object | Promise<object>
  /** Gets a webhook's body before it is signed. */
  webhook?(body: WebhookBody): object | Promise<object>
  /** Gets a bill whose items are worked out as they are read. `totals` can be called after the last of them. */
  bill?(bill: {
    items: AsyncIterable<BillItem>
    totals(): Omit<BillReply, 'items'>
  }): Response | Promise<Response>
}

export type ReportedExtension = Omit<Extension, 'status'> & { status: Extension['status'] | 'deleted' }

export interface WebhookBody {
  timestamp: string
  nonce: string
  url: string
  action: WebhookAction
  resource_id: string
  config?: Record<string, string>
  resource: object
}

const HOOKS = ['request', 'extension', 'webhook', 'bill']

export function assertValidFormats(formats: FlyFormats): void {
  for (const [name, hook] of Object.entries(formats)) {
    if (!HOOKS.includes(name)) throw new TypeError(`fly takes only ${HOOKS.join(', ')}, and not ${name}`)
    if (hook !== undefined && typeof hook !== 'function')
      throw new TypeError(`fly.${name} must be a function`)
  }
}

/** Runs a hook, if there is one. A hook that forgets to return must not send Fly an empty body. */
export async function reshape<Value extends object>(
  name: keyof FlyFormats,
  hook: ((value: Value) => object | Promise<object>) | undefined,
  value: Value,
): Promise<object> {
  const reshaped = hook ? await hook(value) : value
  if (typeof reshaped !== 'object' || reshaped === null)
    throw new TypeError(`fly.${name} must return an object`)
  return reshaped
}

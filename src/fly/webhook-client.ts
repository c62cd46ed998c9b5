import { utf8 } from '../lib/bytes.ts'
import { randomHex } from '../lib/secrets.ts'
import { retryAfterOf, SECOND } from '../lib/time.ts'
import type { WebhookAction } from '../model/record.ts'
import type { Settings } from '../model/settings.ts'

import type { FlyFormats, WebhookBody } from './formats.ts'
import { reshape } from './formats.ts'
import type { Extension } from './replies.ts'
import { sign } from './signature.ts'

export const WEBHOOK_TIMEOUT = 10 * SECOND

export interface WebhookContent {
  action: WebhookAction
  resource: Extension
  userId: string
}

export interface WebhookFailure {
  /** Shown to the customer too. */
  reason: string
  /** `refused`: Fly would answer the same again. `unknown`: it knows no such resource, or no such provider. */
  verdict?: 'refused' | 'unknown'
  retryAfter?: number
  error?: unknown
}

/** These may pass: a secret that is being rotated, a timeout, a rate limit. */
const PASSING_STATUSES = [401, 403, 408, 423, 425, 429]

function verdictOf({ status }: Response): WebhookFailure['verdict'] {
  if (status === 404 || status === 410) return 'unknown'
  return status >= 400 && status < 500 && !PASSING_STATUSES.includes(status) ? 'refused' : undefined
}

async function resourceOf(
  { extension }: FlyFormats,
  { action, resource, userId }: WebhookContent,
): Promise<object> {
  const { id, name, organization_id } = resource
  const isDeleted = action === 'resource.deleted'
  if (isDeleted && !extension) return { id, name, organization_id }
  const reshaped = await reshape(
    'extension',
    extension,
    isDeleted ? { ...resource, status: 'deleted' as const } : resource,
  )
  return action === 'resource.created' ? { organization_id, ...reshaped, user_id: userId } : reshaped
}

const webhookUrlOf = (settings: Settings): string =>
  `${settings.FLY_API_URL}/api/hooks/extensions/${encodeURIComponent(settings.FLY_PROVIDER_NAME)}`

/** A body for one attempt, which satisfies both dialects. Throws if one of the vendor's formats does. */
export async function webhookBodyOf(
  settings: Settings,
  formats: FlyFormats,
  content: WebhookContent,
): Promise<string> {
  const body: WebhookBody = {
    timestamp: String(Math.floor(Date.now() / SECOND)),
    nonce: randomHex(16),
    url: webhookUrlOf(settings),
    action: content.action,
    resource_id: content.resource.id,
    config: content.resource.config,
    resource: await resourceOf(formats, content),
  }
  return JSON.stringify(await reshape('webhook', formats.webhook, body))
}

export type SendWebhook = (url: string, init: RequestInit) => Promise<Response>

/** Signs the body and makes one attempt, with the headers of both dialects. */
export async function postWebhook(
  { settings, sendWebhook }: { settings: Settings; sendWebhook: SendWebhook },
  body: string,
): Promise<WebhookFailure | undefined> {
  const signature = await sign(settings.FLY_WEBHOOK_SECRET[0], utf8(body), settings.FLY_SIGNATURE_ENCODING)
  try {
    const response = await sendWebhook(webhookUrlOf(settings), {
      method: 'POST',
      headers: { 'Content-Type': 'application/json', 'X-Signature': signature, 'X-Fly-Signature': signature },
      body,
      // The body holds credentials, which go to Fly and nowhere else.
      redirect: 'manual',
      signal: AbortSignal.timeout(WEBHOOK_TIMEOUT),
    })
    await response.body?.cancel()
    if (!response.ok)
      return {
        reason: `Fly.io answered ${response.status}`,
        verdict: verdictOf(response),
        retryAfter: retryAfterOf(response),
      }
  } catch (error) {
    return { reason: 'Fly.io did not answer', error }
  }
}

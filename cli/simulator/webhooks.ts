import { createHmac } from 'node:crypto'
import { Hono } from 'hono'
import { type Context, setting } from '../settings.ts'

const ACTIONS = ['resource.created', 'resource.updated', 'resource.deleted']

export interface WebhookBody {
  action?: string
  timestamp?: string
  resource_id?: string
  config?: Record<string, string>
  resource?: { id?: string; name?: string; status?: string; organization_id?: string; user_id?: string }
}

export interface ReceivedWebhook {
  body: WebhookBody
  isSigned: boolean
  /** Why Fly would refuse it, if it would. */
  problem?: string
}

function problemOf(
  { dialect }: Context,
  { action = '', timestamp, resource, resource_id }: WebhookBody,
): string | undefined {
  if (!ACTIONS.includes(action)) return `action must be one of: ${ACTIONS.join(', ')}`
  if (dialect === 'spec') return typeof resource_id === 'string' ? undefined : 'resource_id is required'
  if (!(Math.abs(Number(timestamp) - Date.now() / 1000) <= 300))
    return 'timestamp must be the present, in Unix seconds'
  if (typeof resource?.id !== 'string') return 'resource.id is required'
  if (action === 'resource.created' && !(resource.organization_id && resource.user_id)) {
    return 'resource.created needs resource.organization_id and resource.user_id'
  }
}

/** Nobody knows whether Fly takes the id of a deleted resource again, so the simulator can do either. */
function refusalOfReuse(
  deletedIds: Set<string>,
  { action, resource_id, resource }: WebhookBody,
  takesIdsAgain: boolean,
): string | undefined {
  const id = resource?.id ?? resource_id ?? ''
  if (action === 'resource.deleted') deletedIds.add(id)
  else if (takesIdsAgain) deletedIds.delete(id)
  else if (deletedIds.has(id)) return 'that id belongs to a deleted extension'
}

export function webhookRoutes(context: Context, receive: (webhook: ReceivedWebhook) => void): Hono {
  const deletedIds = new Set<string>()
  let takesIdsAgain = true
  return new Hono()
    .put('/simulator/deleted-ids/:answer{accept|refuse}', (c) => {
      takesIdsAgain = c.req.param('answer') === 'accept'
      return c.json({ takesIdsAgain })
    })
    .post('/api/hooks/extensions/:provider', async (c) => {
      const provider = context.vars.FLY_PROVIDER_NAME ?? c.req.param('provider')
      if (c.req.param('provider') !== provider) return c.json({ error: 'no such provider' }, 404)
      const header = context.dialect === 'reference' ? 'X-Signature' : 'X-Fly-Signature'
      const digest = createHmac('sha256', setting(context, 'FLY_WEBHOOK_SECRET'))
        .update(await c.req.bytes())
        .digest()
      const given = c.req.header(header)?.replace(/^sha256=/, '')
      const isSigned = given === digest.toString('hex') || given === digest.toString('base64')
      const body: WebhookBody = Object(await c.req.json().catch(() => undefined))
      const formProblem = problemOf(context, body)
      const note = formProblem && `${formProblem}. The simulator knows only the forms that Fly has published`
      const problem = isSigned
        ? (note ?? refusalOfReuse(deletedIds, body, takesIdsAgain))
        : `${header} is missing or wrong`
      receive({ body, isSigned, problem })
      return problem ? c.json({ error: problem }, isSigned ? 400 : 401) : c.json({})
    })
}

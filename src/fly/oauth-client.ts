import * as z from 'zod/mini'
import { id, optional } from '../lib/fields.ts'
import { badGateway, badRequest } from '../lib/http-errors.ts'
import { HOUR, SECOND } from '../lib/time.ts'
import type { Membership, User } from '../model/account.ts'
import type { Settings } from '../model/settings.ts'
import { roleOf } from './requests.ts'

const TIMEOUT = 8 * SECOND
/** For a token whose lifetime Fly does not state. */
const ASSUMED_LIFETIME = HOUR

const words = optional(z.string())
const seconds = optional(z.coerce.number())

const tokenReply = z.lazy(() =>
  z.object({ access_token: z.string().check(z.regex(/^[!-~]+$/)), expires_in: seconds }),
)

// The reference lists every organization; the spec has one, flat.
const infoReply = z.lazy(() =>
  z.object({
    user_id: optional(id),
    resource_owner_id: z.optional(z.unknown()),
    user_name: words,
    email: words,
    expires_in: seconds,
    organizations: optional(z.array(z.object({ id, name: words, role: words }))),
    organization_id: optional(id),
    organization_name: words,
    role: words,
  }),
)

export interface Identity {
  user: User
  memberships: Membership[]
  /** When Fly's token expires. */
  expiresAt: number
}

const redirectUri = (settings: Settings): string => `${settings.PUBLIC_URL}/callback`

export const authorizeUrl = (settings: Settings, state: string, organizationId: string): string =>
  `${settings.FLY_API_URL}/oauth/authorize?${new URLSearchParams({
    client_id: settings.FLY_OAUTH_CLIENT_ID,
    response_type: 'code',
    redirect_uri: redirectUri(settings),
    scope: 'read',
    organization_id: organizationId,
    state,
  })}`

const nonsense = (reason: string): Error =>
  badGateway('Fly.io gave an answer that we could not understand.', reason)

async function askFly<T>(url: string, init: RequestInit, schema: z.ZodMiniType<T>): Promise<T> {
  const response = await fetch(url, {
    ...init,
    redirect: 'manual',
    signal: AbortSignal.timeout(TIMEOUT),
  }).catch((error: Error) => {
    const what = error.name === 'TimeoutError' ? 'took too long to answer' : 'could not be reached'
    throw badGateway(`Fly.io ${what}.`, `${url}: ${error.message}`)
  })
  const body: unknown = await response.json().catch(() => undefined)
  if (!response.ok) {
    const code = String(Object(body).error).slice(0, 40)
    const reason = `${url} answered ${response.status} ${code}`
    if (code === 'invalid_grant')
      throw badRequest('That sign-in code has expired or was already used.', reason)
    throw badGateway(`Fly.io ${response.status < 500 ? 'refused the sign-in' : 'is having trouble'}.`, reason)
  }
  const parsed = schema.safeParse(body)
  if (!parsed.success) throw nonsense(`${url}: bad ${parsed.error.issues[0]?.path.join('.') || 'body'}`)
  return parsed.data
}

/** Trades a code for who the user is. Fly's token goes no further than this function. */
export async function identify(settings: Settings, code: string): Promise<Identity> {
  const askedAt = Date.now()
  const body = new URLSearchParams({
    grant_type: 'authorization_code',
    code,
    redirect_uri: redirectUri(settings),
    client_id: settings.FLY_OAUTH_CLIENT_ID,
    client_secret: settings.FLY_OAUTH_CLIENT_SECRET,
  })
  const token = await askFly(`${settings.FLY_API_URL}/oauth/token`, { method: 'POST', body }, tokenReply)
  const headers = { Authorization: `Bearer ${token.access_token}` }
  const info = await askFly(`${settings.FLY_API_URL}/oauth/token/info`, { headers }, infoReply)

  const userId = info.user_id ?? id.safeParse(info.resource_owner_id).data
  if (!userId) throw nonsense('the token info names no user')
  const organizations =
    info.organizations ??
    (info.organization_id
      ? [{ id: info.organization_id, name: info.organization_name, role: info.role }]
      : [])
  const lifetimes = [token.expires_in, info.expires_in].flatMap((left) =>
    left === undefined ? [] : left * SECOND,
  )
  const expiresAt = askedAt + Math.floor(lifetimes.length > 0 ? Math.min(...lifetimes) : ASSUMED_LIFETIME)
  // A session that is over at once would send the browser round in a loop.
  if (expiresAt < Date.now() + 5 * SECOND) throw nonsense('the token has already expired')
  return {
    user: { id: userId, email: info.email, name: info.user_name },
    memberships: organizations.map(({ id, name, role }) => ({ id, name, role: roleOf(role) })),
    expiresAt,
  }
}

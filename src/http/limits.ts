// Rate limits, counted by Cloudflare's binding. They keep floods away from D1's one thread.
import { HTTPException } from 'hono/http-exception'
import type { AppContext } from './context.ts'

/** The longest period that a binding can count over. */
const RETRY_SECONDS = 60

async function isWithinLimit(c: AppContext, limiter: RateLimit | undefined, key: string): Promise<boolean> {
  const outcome = await limiter
    ?.limit({ key })
    .catch((error) => void c.var.runtime.log.warn('rate limiter failed', { error }))
  return outcome?.success ?? true
}

function refuse(c: AppContext, refusal: string): never {
  c.header('Retry-After', String(RETRY_SECONDS))
  throw new HTTPException(429, { message: `${refusal} Try again in a minute.` })
}

async function count(c: AppContext, key: string, refusal: string): Promise<void> {
  if (!(await isWithinLimit(c, c.env.SERVICE_LIMITER, key))) refuse(c, refusal)
}

/** One customer of an internet provider has a whole /64 of IPv6. */
function networkOf(address: string): string {
  if (!address.includes(':') || address.includes('.')) return address
  const [head = [], tail = []] = address.split('::').map((half) => half.split(':').filter(Boolean))
  const zeros = Array(Math.max(8 - head.length - tail.length, 0)).fill('0')
  return [...head, ...zeros, ...tail].slice(0, 4).join(':')
}

/**
 * Counts, once, a request that has no credentials, wrong ones, or ones that only D1 could tell from wrong ones.
 * Past the limit, it still passes if all of `unseenIds` turn out to be real tokens or sessions.
 */
export async function limitAnonymous(c: AppContext, unseenIds?: string[]): Promise<void> {
  if (c.var.isCounted) return
  c.set('isCounted', true)
  const key = networkOf(c.req.header('CF-Connecting-IP') ?? 'unknown')
  if (await isWithinLimit(c, c.env.ANONYMOUS_LIMITER, key)) return
  const { credentialLookup, db } = c.var.runtime
  if (unseenIds && (await credentialLookup.allExist(db, unseenIds))) return
  refuse(c, 'Too many requests without valid credentials have come from this address.')
}

/** Counts a request whose token is good for the resource. No other request may use up that resource's limit. */
export const limitService = (c: AppContext, resourceId: string): Promise<void> =>
  count(c, resourceId, 'This extension has had too many requests.')

// An id holds no space, so the two keys below can never be a resource's.

/** Counts any other request with a good token, against the token's own organization. */
export const limitOrganization = (c: AppContext, organizationId: string): Promise<void> =>
  count(c, `organization ${organizationId}`, 'This organization has made too many requests.')

export const limitSession = (c: AppContext, hash: string): Promise<void> =>
  count(c, `session ${hash.slice(0, 32)}`, 'This browser has made too many requests.')

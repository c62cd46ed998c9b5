// The checks in front of the simulated Machines API: tokens and rate limits.
import { HTTPException } from 'hono/http-exception'
import {
  type Access,
  type Caveat,
  caveat,
  findRefusal,
  formatTokens,
  mint,
  parseTokens,
  verify,
} from '../../macaroon/index.ts'
import { FLY_LOCATION } from '../../macaroon/macaroon.ts'

export const SIMULATED_ORG = 'simulated-vendor'
const ORG_ID = 1n
/** This key is public on purpose: the simulator's tokens give access to nothing real. */
const KEY = new Uint8Array(32)
const KID = new TextEncoder().encode('simulator') as Uint8Array<ArrayBuffer>

export const refuse = (status: HTTPException['status'], error: string, code?: string): HTTPException =>
  new HTTPException(status, { res: Response.json({ error, status: code }, { status }) })

/** Mints a token like those from `fly tokens create org`. */
export async function mintOrgToken(...more: Caveat[]): Promise<string> {
  const caveats = [caveat('Organization', { id: ORG_ID, mask: 'rwcdC' }), ...more]
  return `FlyV1 ${formatTokens([await mint({ key: KEY, kid: KID, location: FLY_LOCATION, caveats })])}`
}

/** Finds a token in the header that the simulator minted, and returns its caveats. */
export async function simulatorCaveatsOf(header: string): Promise<Caveat[] | undefined> {
  try {
    return await Promise.any(parseTokens(header).map((token) => verify(token, KEY)))
  } catch {
    return undefined
  }
}

export async function checkToken(header: string | undefined, method: string): Promise<void> {
  const caveats = await simulatorCaveatsOf(header ?? '')
  const access: Access = { org: ORG_ID, app: 1n, action: { GET: 'r', DELETE: 'd' }[method] ?? 'w' }
  const refusal = caveats && findRefusal(caveats, access)
  if (!caveats || refusal?.type === 'ValidityWindow') throw refuse(401, 'invalid token')
  if (refusal) throw refuse(403, 'unauthorized')
}

/** Allows one request a second for each action on each app or Machine, in bursts of up to three. */
export function rateLimiter(): (action: string) => void {
  const buckets = new Map<string, { left: number; at: number }>()
  return (action): void => {
    const { left, at } = buckets.get(action) ?? { left: 3, at: Date.now() }
    const available = Math.min(3, left + (Date.now() - at) / 1000)
    if (available < 1) throw refuse(429, 'resource_exhausted: rate limit exceeded')
    buckets.set(action, { left: available - 1, at: Date.now() })
  }
}

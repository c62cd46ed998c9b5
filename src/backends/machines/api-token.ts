// Each call to Fly carries a short-lived copy of FLY_API_TOKEN, read-only for a GET, to limit what a leak can
// do.

import { isoOf, SECOND } from '../../lib/time.ts'
import {
  attenuate,
  caveat,
  FLY_LOCATION,
  formatTokens,
  type Macaroon,
  parseTokens,
  stringifyCaveats,
} from '../../macaroon/index.ts'
import { OperatorFault } from '../../public.ts'

const VALID_SECONDS = 180
const CLOCK_SLACK_SECONDS = 60

function bundleOf(token: string): Macaroon[] {
  let bundle: Macaroon[]
  try {
    bundle = parseTokens(token)
  } catch (error) {
    throw new OperatorFault(`FLY_API_TOKEN is unfit: ${(error as Error).message}`)
  }
  const isOrgScoped = ({ location, caveats }: Macaroon): boolean =>
    location === FLY_LOCATION && !stringifyCaveats(caveats).includes('"type":"Apps"')
  if (!bundle.some(isOrgScoped)) {
    throw new OperatorFault('FLY_API_TOKEN is unfit: it must come from "fly tokens create org"')
  }
  return bundle
}

export async function authorizationFor(token: string, method: string): Promise<string> {
  const now = Math.floor(Date.now() / SECOND)
  const caveats = [
    caveat('ValidityWindow', { not_before: now - CLOCK_SLACK_SECONDS, not_after: now + VALID_SECONDS }),
  ]
  if (method === 'GET') caveats.push(caveat('Action', 'r'))
  const narrowed = bundleOf(token).map((macaroon) =>
    macaroon.location === FLY_LOCATION ? attenuate(macaroon, caveats) : macaroon,
  )
  return `FlyV1 ${formatTokens(await Promise.all(narrowed))}`
}

/**
 * Explains why Fly refused the token. Fly's reply says little, but the token's caveats show if it has
 * expired.
 */
export function tokenFault(token: string, refusal: string): OperatorFault {
  const caveats: { type: string; body: { not_after: number } }[] = JSON.parse(
    stringifyCaveats(bundleOf(token).flatMap(({ caveats }) => caveats)),
  )
  const ends = caveats.filter(({ type }) => type === 'ValidityWindow').map(({ body }) => body.not_after)
  const end = Math.min(...ends) * SECOND
  return new OperatorFault(
    end < Date.now()
      ? `FLY_API_TOKEN expired at ${isoOf(end)}`
      : `FLY_API_TOKEN is unfit: it is revoked, read-only, or for another organization than the app (${refusal})`,
  )
}

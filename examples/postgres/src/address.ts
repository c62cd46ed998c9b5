// The URL that a customer's app connects to.
import type { Resource } from 'fly-extension-provider'
import { type Env, usesTls } from './admin.ts'
import type { Login } from './secrets.ts'

/** postgres.js and older node-postgres cannot read an IPv6 host, so it becomes a name that a wildcard zone resolves. */
function flycastHostOf({ POSTGRES_DNS_ZONE = '' }: Env, address = ''): string {
  const zone = POSTGRES_DNS_ZONE.trim().replace(/^\*?\.|\.$/g, '')
  if (!zone) return `[${address}]`
  // Written out in full, since a DNS label may not end in a dash.
  const [head = [], tail = []] = address.split('::').map((half) => half.split(':').filter(Boolean))
  const zeros = Array(Math.max(8 - head.length - tail.length, 0)).fill('0')
  return `${[...head, ...zeros, ...tail].join('-')}.${zone}`
}

export function databaseUrlOf(
  env: Env,
  { flyAppName, ipAddress }: Pick<Resource, 'flyAppName' | 'ipAddress'>,
  { user, password }: Login,
  name: string,
): string {
  const publicHost = env.POSTGRES_CUSTOMER_HOST?.trim() || new URL(env.POSTGRES_URL).host
  const host = flyAppName ? `${flycastHostOf(env, ipAddress)}:5432` : publicHost
  // With `verify-full`, libpq fails unless the customer has a root certificate file, and node-postgres does not take
  // `sslrootcert=system`. No certificate names a Flycast address, but Fly's private network is encrypted already.
  const sslmode = usesTls(env) && !flyAppName ? 'require' : 'disable'
  return `postgres://${user}:${password}@${host}/${name}?sslmode=${sslmode}`
}

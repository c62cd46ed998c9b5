// The URL that a customer's app connects to.
import type { Resource } from 'fly-extension-provider'
import { type Env, usesTls } from './admin.ts'
import type { Login } from './secrets.ts'

export function databaseUrlOf(
  env: Env,
  { flyAppName, ipAddress }: Pick<Resource, 'flyAppName' | 'ipAddress'>,
  { user, password }: Login,
  name: string,
): string {
  const publicHost = env.POSTGRES_CUSTOMER_HOST?.trim() || new URL(env.POSTGRES_URL).host
  const host = flyAppName ? `[${ipAddress}]:5432` : publicHost
  // With `verify-full`, libpq fails unless the customer has a root certificate file, and node-postgres does not take
  // `sslrootcert=system`. No certificate names a Flycast address, but Fly's private network is encrypted already.
  const sslmode = usesTls(env) && !flyAppName ? 'require' : 'disable'
  return `postgres://${user}:${password}@${host}/${name}?sslmode=${sslmode}`
}

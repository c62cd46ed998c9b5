import { mintToken } from '../../auth/tokens/mint.ts'
import type { Credentials, ServiceAccess, Spec } from '../../model/backend.ts'
import type { TokenRecord } from '../../model/token.ts'
import type { Runtime } from '../../runtime.ts'
import type { Secrets } from '../open-resource.ts'
import { emptySecrets } from '../open-resource.ts'

export interface Issued<Given extends Credentials = Credentials> {
  /** As the backend returned it. */
  given: Given
  secrets: Secrets
  /** Not stored yet: they work only if the caller's batch commits. */
  tokens: TokenRecord[]
}

/** flyctl crashes on any other value. */
export function assertStrings(config: Record<string, string>): void {
  const [badName] = Object.entries(config).find(([, value]) => typeof value !== 'string') ?? []
  if (badName) throw new TypeError(`the backend's config.${badName} is not a string`)
}

/** Runs the backend's `credentials`, `create` or `rotate`, and gathers the tokens that it mints. */
export async function issueCredentials<Given extends Credentials>(
  runtime: Runtime,
  spec: Spec,
  createdBy: string,
  callBackend: (access: ServiceAccess) => Given | Promise<Given>,
): Promise<Issued<Given>> {
  const tokens: TokenRecord[] = []
  const given = await callBackend({
    serviceUrl: `${runtime.settings.PUBLIC_URL}/service/${encodeURIComponent(spec.id)}`,
    async mintToken(name): Promise<string> {
      const owner = { organizationId: spec.organizationId, resourceId: spec.id }
      const { record, token } = await mintToken(runtime, { ...owner, kind: 'service', name, createdBy })
      tokens.push(record)
      return token
    },
  })
  if (!given?.config || typeof given.config !== 'object') {
    throw new TypeError('the backend must return an object with a config')
  }
  const { config, secrets = {} } = given
  assertStrings(config)

  const tokenIds = tokens.map(({ id }) => id)
  return { given, tokens, secrets: { ...emptySecrets(spec), config, secrets: secrets ?? {}, tokenIds } }
}

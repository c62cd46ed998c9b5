import type { Resource, Spec } from '../model/backend.ts'
import type { Runtime } from '../runtime.ts'
import type { TokenRecord } from '../store/tokens.ts'
import { mintToken } from '../tokens/mint.ts'
import type { Secrets } from './resource.ts'

export interface IssuedCredentials {
  secrets: Secrets
  flyAppName?: string
  /** Not stored yet: they work only if the caller's batch commits. */
  tokens: TokenRecord[]
}

export async function issueCredentials(
  runtime: Runtime,
  spec: Spec,
  createdBy: string,
  current?: Resource,
): Promise<IssuedCredentials> {
  const { backend, env, log, settings } = runtime
  const tokens: TokenRecord[] = []
  const { config, secrets, flyAppName } = await backend.credentials(spec, {
    env,
    log,
    current,
    serviceUrl: `${settings.PUBLIC_URL}/service/${encodeURIComponent(spec.id)}`,
    async mintToken(name): Promise<string> {
      const owner = { organizationId: spec.organizationId, resourceId: spec.id }
      const { record, token } = await mintToken(runtime, { ...owner, kind: 'service', name, createdBy })
      tokens.push(record)
      return token
    },
  })
  // flyctl crashes on any other value.
  const [badName] = Object.entries(config).find(([, value]) => typeof value !== 'string') ?? []
  if (badName) throw new TypeError(`the backend's config.${badName} is not a string`)
  const tokenIds = tokens.map(({ id }) => id)
  return {
    secrets: { version: 1, config, secrets: secrets ?? {}, options: spec.options, tokenIds, retiring: [] },
    flyAppName,
    tokens,
  }
}

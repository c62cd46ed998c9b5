import { forbidden } from '../../lib/http-errors.ts'
import { findRefusal } from '../../macaroon/caveat.ts'
import { stringifyCaveats } from '../../macaroon/json.ts'
import type { Operation } from '../../model/backend.ts'
import type { HeldToken } from './authenticate.ts'
import { numberOf } from './identity.ts'

const MAX_CAVEAT_TEXT = 300

export interface Request extends Operation {
  /** When left out, the token's own: the caller must then check that the resource belongs to it. */
  organizationId?: string
  resourceId?: string
  feature?: 'tokens' | 'billing'
  appFeature?: string
}

/**
 * Returns the tokens that allow a request, or throws a 403 that names the caveat that refused it.
 * It reads no row, so a refusal tells nothing of what exists.
 */
export async function authorize(tokens: HeldToken[], request: Request): Promise<[HeldToken, ...HeldToken[]]> {
  const { command, action, organizationId, resourceId, feature, appFeature } = request
  const app = resourceId === undefined ? undefined : await numberOf('app', resourceId)
  const allowing: HeldToken[] = []
  let reason = 'it belongs elsewhere'
  for (const token of tokens) {
    const { record } = token
    const org = await numberOf('org', organizationId ?? record.organizationId)
    const refusal = findRefusal(token.caveats, {
      action,
      org,
      app,
      feature,
      appFeature,
      command: command.split(' '),
    })
    if (refusal) {
      const json = stringifyCaveats([refusal]).slice(1, -1)
      reason = `its ${refusal.type} caveat refuses it: ${json.slice(0, MAX_CAVEAT_TEXT)}`
      continue
    }
    // The numbers in caveats are hashes. Comparing the ids too makes a collision harmless.
    const isOwn =
      (organizationId ?? record.organizationId) === record.organizationId &&
      (record.resourceId ?? resourceId) === resourceId
    if (isOwn) allowing.push(token)
  }
  const [first, ...others] = allowing
  if (!first) throw forbidden(`The token may not run "${command}" here, because ${reason}`)
  return [first, ...others]
}

import type { ContentfulStatusCode } from 'hono/utils/http-status'
import { isDatabaseUnavailable } from '../db/database.ts'
import { isDuplicateIn } from '../db/guards.ts'
import { badRequest, isHttpError, unavailable } from '../lib/http-errors.ts'
import { createLogger } from '../lib/log.ts'
import { notFromFly } from '../model/refusals.ts'
import { SettingsError } from '../model/settings.ts'
import { Refusal } from '../model/signals.ts'
import { reportIncident } from '../operator/alerts/incidents.ts'
import type { Runtime } from '../runtime.ts'
import type { AppContext } from './context.ts'
import { hasFlyCredentials } from './from-fly.ts'
import { limitAnonymous } from './limits.ts'

export interface Failure {
  error: string
  status: ContentfulStatusCode
  request_id?: string
}

/** Failures from below that have a status of their own. */
function asHttpError(error: Error, c: AppContext): Error | undefined {
  // A Durable Object's errors say so themselves.
  const { retryable, overloaded } = error as { retryable?: boolean; overloaded?: boolean }
  if (retryable || overloaded || isDatabaseUnavailable(error)) {
    c.header('Retry-After', '2')
    return unavailable('The provider is busy right now. Try again.', error.message)
  }
  if (error instanceof Refusal) return badRequest(error.message)
  if (isDuplicateIn(error, 'nonces')) return notFromFly('the nonce is already spent')
}

/** Wrong credentials count toward the limit, even where it cost nothing to refuse them. */
async function overLimit(error: Error, c: AppContext): Promise<Error | undefined> {
  if (!isHttpError(error) || error.status !== 401) return undefined
  return limitAnonymous(c).then(
    () => undefined,
    (refusal: Error) => refusal,
  )
}

const claimsToBeFly = ({ req }: AppContext): boolean =>
  /^\/(extensions|organizations)\b/.test(req.path) && hasFlyCredentials(req.raw.headers)

/** Logs the precise reason, and returns what the caller may know. */
export async function reportFailure(thrown: Error, c: AppContext): Promise<Failure> {
  const { requestId } = c.var
  // There is no runtime while a setting is wrong.
  const runtime = c.var.runtime as Runtime | undefined
  const log = runtime?.log ?? createLogger({ request_id: requestId })
  const error = (await overLimit(thrown, c)) ?? asHttpError(thrown, c) ?? thrown
  if (isHttpError(error)) {
    const { status, cause } = error
    // Hono's own middleware puts its words in a response, not in the message.
    const message = error.message || (await error.res?.text()) || 'The request was refused.'
    log[status < 500 ? 'info' : 'warn']('refused', { status, reason: cause ?? message })
    if (runtime && status === 401 && claimsToBeFly(c))
      reportIncident(runtime, 'refused-requests', cause ?? message)
    return { error: message, status, request_id: status < 500 ? undefined : requestId }
  }
  if (error instanceof SettingsError) {
    log.error('settings are wrong', { reason: error.message })
    return { error: `The provider is not set up: ${error.message}.`, status: 503, request_id: requestId }
  }
  log.error('request failed', { error })
  // The error itself stays in the log, which also knows to hide the resource's own secrets.
  if (runtime) reportIncident(runtime, 'internal-errors', `request failed: ${requestId}`)
  return {
    error: `Something went wrong on our side (request ${requestId}).`,
    status: 500,
    request_id: requestId,
  }
}

export async function replyWithFailure(error: Error, c: AppContext): Promise<Response> {
  const failure = await reportFailure(error, c)
  return c.json(failure, failure.status, failure.status === 401 ? { 'WWW-Authenticate': 'Bearer' } : {})
}

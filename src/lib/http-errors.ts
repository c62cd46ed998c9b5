// The refusals that callers see. A message is for the caller; a `cause` is for the operator's log only.
import { HTTPException } from 'hono/http-exception'

type Refuse = (message: string, cause?: string) => HTTPException

const refusal =
  (status: HTTPException['status']): Refuse =>
  (message, cause): HTTPException =>
    new HTTPException(status, { message, cause })

export const badRequest = refusal(400)
export const unauthorized = refusal(401)
export const forbidden = refusal(403)
export const notFound = refusal(404)
export const conflict = refusal(409)
export const tooLarge = refusal(413)
export const unsupported = refusal(415)
export const badGateway = refusal(502)
export const unavailable = refusal(503)

/** Checks the error's shape, not its class, because a vendor's backend may bring its own copy of Hono. */
export const isHttpError = (error: unknown): error is HTTPException =>
  error instanceof Error && 'getResponse' in error

// The refusals that several parts of the provider make.

import type { HTTPException } from 'hono/http-exception'
import { notFound, unauthorized } from '../lib/http-errors.ts'

export const noSuchExtension = (): HTTPException => notFound('There is no such extension.')

export const noSuchOrganization = (): HTTPException => notFound('There is no such organization.')

/** Every failure to prove that a request is Fly's looks the same from outside. */
export const notFromFly = (reason: string): HTTPException =>
  unauthorized('The credentials are missing or invalid.', reason)

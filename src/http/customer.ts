// Who may use the customer API: a token that allows the request, or a signed-in member.

import type { Request } from '../auth/tokens/authorize.ts'
import type { Manager } from '../auth/tokens/manage.ts'
import { forbidden, unauthorized } from '../lib/http-errors.ts'
import { membershipOf, nameOf } from '../model/account.ts'
import type { AppContext } from './context.ts'
import type { Annotation } from './describe.ts'
import { hasSessionCookie, readSession } from './session.ts'
import { requireTokens } from './tokens.ts'

export const CUSTOMER: Annotation = { security: ['token', 'session'] }

export interface Caller extends Manager {
  belongsTo(organizationId: string): boolean
}

export async function requireCustomer(c: AppContext, request: Request): Promise<Caller> {
  const header = c.req.header('Authorization')
  if (header || !hasSessionCookie(c)) {
    const { tokens } = await requireTokens(c, request)
    return {
      actor: `the token ${tokens[0].record.name}`,
      tokens,
      belongsTo: (id) => tokens.some(({ record }) => record.organizationId === id),
    }
  }
  const session = await readSession(c)
  if (!session) throw unauthorized('Your session has ended. Sign in again.')
  if (request.organizationId !== undefined) {
    const role = membershipOf(session, request.organizationId)?.role
    if (!role) throw forbidden('You are not a member of this organization.')
    if (role !== 'admin' && request.feature === 'tokens') throw forbidden('Only an admin can manage tokens.')
    if (role !== 'admin' && request.action !== 'r')
      throw forbidden('Only an admin of this organization can do that.')
  }
  return { actor: nameOf(session.user), belongsTo: (id) => membershipOf(session, id) !== undefined }
}

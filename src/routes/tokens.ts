import { Hono } from 'hono'
import * as z from 'zod/mini'
import { createToken, revokeToken } from '../auth/tokens/manage.ts'
import { typoWarning } from '../auth/tokens/operations.ts'
import { tokenRequest } from '../auth/tokens/request.ts'
import { listActiveTokens } from '../auth/tokens/token-sql.ts'
import { limitBody, readJson } from '../http/body.ts'
import type { AppContext, AppEnv } from '../http/context.ts'
import { type Caller, CUSTOMER, requireCustomer } from '../http/customer.ts'
import { describeRoute } from '../http/describe.ts'
import { validate } from '../http/validate.ts'
import { id, optional } from '../lib/fields.ts'
import { parse } from '../lib/parse.ts'
import { isoOf } from '../lib/time.ts'
import type { TokenRecord } from '../model/token.ts'
import { TOKEN_KINDS } from '../model/token.ts'

const PATH = '/v1/organizations/:organizationId/tokens'

const tokenSchema = z.object({
  id: z.string(),
  kind: z.enum([...TOKEN_KINDS, 'service']),
  name: z.string(),
  resource_id: z.optional(z.string()),
  created_by: z.string(),
  created_at: z.string(),
  expires_at: z.string(),
})

const tokenReply = (record: TokenRecord): z.output<typeof tokenSchema> => ({
  id: record.id,
  kind: record.kind,
  name: record.name,
  resource_id: record.resourceId,
  created_by: record.createdBy,
  created_at: isoOf(record.createdAt),
  expires_at: isoOf(record.expiresAt),
})

const requireManager = (c: AppContext, verb: string, action: 'r' | 'c' | 'd'): Promise<Caller> =>
  requireCustomer(c, {
    command: `tokens ${verb}`,
    action,
    feature: 'tokens',
    organizationId: c.req.param('organizationId'),
  })

export const tokenRoutes = (): Hono<AppEnv> =>
  new Hono<AppEnv>()
    .get(
      PATH,
      describeRoute(
        "List the organization's own active tokens, or one resource's",
        z.array(tokenSchema),
        CUSTOMER,
      ),
      validate('query', z.object({ resource_id: optional(id) })),
      async (c) => {
        await requireManager(c, 'list', 'r')
        const owner = {
          organizationId: c.req.param('organizationId'),
          resourceId: c.req.valid('query').resource_id,
        }
        return c.json((await c.var.runtime.db.all(listActiveTokens(owner, Date.now()))).map(tokenReply))
      },
    )
    .post(
      PATH,
      describeRoute(
        'Create a token',
        z.extend(tokenSchema, { token: z.string(), warning: z.optional(z.string()) }),
        {
          ...CUSTOMER,
          json: tokenRequest,
          status: 201,
        },
      ),
      limitBody,
      async (c) => {
        const maker = await requireManager(c, 'create', 'c')
        const request = parse(tokenRequest, await readJson(c))
        const { record, token } = await createToken(
          c.var.runtime,
          c.req.param('organizationId'),
          request,
          maker,
        )
        const warning = typoWarning(c.var.runtime.backend, request)
        return c.json({ ...tokenReply(record), token: `FlyV1 ${token}`, warning }, 201)
      },
    )
    .delete(
      `${PATH}/:tokenId`,
      describeRoute('Revoke a token', z.object({ id: z.string() }), CUSTOMER),
      async (c) => {
        const { organizationId, tokenId } = c.req.param()
        await revokeToken(c.var.runtime, organizationId, tokenId, await requireManager(c, 'revoke', 'd'))
        return c.json({ id: tokenId })
      },
    )

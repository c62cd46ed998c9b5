import { Hono } from 'hono'
import type { RouterRoute } from 'hono/types'
import * as z from 'zod/mini'
import type { AppEnv } from '../http/context.ts'
import { type Annotation, annotationOf, type Security } from '../http/describe.ts'
import { limitAnonymous } from '../http/limits.ts'

const SECURITY_SCHEMES: Record<Security, object> = {
  flyBearer: { type: 'http', scheme: 'bearer', description: 'FLY_SHARED_SECRET.' },
  flySignature: {
    type: 'apiKey',
    in: 'header',
    name: 'X-Signature',
    description: 'HMAC-SHA256 of the body or query, which outside events holds timestamp, nonce and url.',
  },
  token: { type: 'http', scheme: 'bearer', description: 'An fm2_ token. The scheme may also be FlyV1.' },
  session: { type: 'apiKey', in: 'cookie', name: '__Host-session' },
  operator: { type: 'http', scheme: 'bearer', description: 'ADMIN_TOKEN.' },
  backend: { type: 'http', scheme: 'bearer', description: 'BACKEND_TOKEN.' },
  usage: { type: 'http', scheme: 'bearer', description: 'USAGE_TOKEN.' },
}

const failure = z.object({ error: z.string(), status: z.int(), request_id: z.optional(z.string()) })

const toSchema = (schema: z.core.$ZodType): z.core.JSONSchema.JSONSchema => ({
  ...z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any' }),
  $schema: undefined,
})

const asJson = (schema: z.core.$ZodType | undefined): object => ({
  'application/json': { schema: schema ? toSchema(schema) : { type: 'object' } },
})

function operationOf(method: string, path: string, route: Annotation): object {
  const { summary, security = [], json, query, reply, status = 200 } = route
  const inPath = [...path.matchAll(/:(\w+)/g)].map(([, name]) => ({
    name,
    in: 'path',
    required: true,
    schema: { type: 'string' },
  }))
  const inQuery = Object.entries((query && toSchema(query).properties) ?? {}).map(([name, schema]) => ({
    name,
    in: 'query',
    schema,
  }))
  return {
    operationId: method + path.replace(/\W+(\w)/g, (_, letter: string) => letter.toUpperCase()),
    summary,
    security: security.map((scheme) => ({ [scheme]: [] })),
    parameters: [...inPath, ...inQuery],
    requestBody: json && { required: true, content: asJson(json) },
    responses: {
      [status]:
        status === 302 ? { description: 'Redirect' } : { description: 'Success', content: asJson(reply) },
      default: { description: 'Failure', content: asJson(failure) },
    },
  }
}

/** Describes every route that has a summary, from the schemas that its own middleware validates with. */
function openApiDocument(routes: RouterRoute[], title: string, url: string): object {
  const paths: Record<string, Record<string, object>> = {}
  for (const handlers of Map.groupBy(routes, ({ method, path }) => method + path).values()) {
    const { method, path } = handlers[0] as RouterRoute
    const route: Annotation = Object.assign({}, ...handlers.map(({ handler }) => annotationOf(handler)))
    if (!route.summary || method === 'ALL') continue
    const template = path.replace(/:(\w+)(\{[^/]*\})?/g, '{$1}')
    const verb = method.toLowerCase()
    paths[template] = { ...paths[template], [verb]: operationOf(verb, path, route) }
  }
  return {
    openapi: '3.1.0',
    info: { title, version: '1' },
    servers: [{ url }],
    paths,
    components: { securitySchemes: SECURITY_SCHEMES },
  }
}

export const openApiRoutes = (title: string, allRoutes: () => RouterRoute[]): Hono<AppEnv> =>
  new Hono<AppEnv>().get('/openapi.json', async (c) => {
    await limitAnonymous(c)
    return c.json(openApiDocument(allRoutes(), title, c.var.runtime.settings.PUBLIC_URL))
  })

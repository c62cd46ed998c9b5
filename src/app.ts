import { Hono } from 'hono'
import { getPath } from 'hono/utils/url'
import { consoleRoutes } from './console/routes.ts'
import { dashboardRoutes } from './dashboard/routes.tsx'
import type { AppContext, AppEnv } from './http/context.ts'
import { replyWithFailure } from './http/failure.ts'
import { limitAnonymous } from './http/limits.ts'
import { notFound } from './lib/http-errors.ts'
import type { AnyBackend } from './model/backend.ts'
import { operatorRoutes } from './routes/admin/index.ts'
import { backendRoutes } from './routes/backend.ts'
import { customerRoutes } from './routes/customer-api.ts'
import { extensionRoutes } from './routes/extensions.ts'
import { healthRoutes } from './routes/health.ts'
import { openApiDocument } from './routes/openapi.ts'
import { organizationRoutes } from './routes/organizations.ts'
import { serviceRoutes } from './routes/service.ts'
import { ssoRoutes } from './routes/sso.ts'
import { tokenRoutes } from './routes/tokens.ts'
import type { OpenRuntime, ProviderEnv } from './runtime.ts'
import type { Brand } from './ui/brand.ts'
import { failurePage } from './ui/failure-page.tsx'

/** Routes are written without the base path, which is known only once there is an `env`. */
function pathUnderBase(request: Request, { env = {} }: { env?: object } = {}): string {
  const path = getPath(request).replace(/(?<=.)\/$/, '')
  const publicUrl = URL.parse(String(Reflect.get(env, 'PUBLIC_URL')).trim())
  const base = publicUrl ? getPath({ url: publicUrl.href } as Request).replace(/\/+$/, '') : ''
  if (`${path}/`.startsWith(`${base}/`)) return path.slice(base.length) || '/'
  return path === '/healthz' ? path : `/outside-the-base-path${path}`
}

const wantsPage = ({ req, var: { runtime } }: AppContext): boolean =>
  runtime !== undefined &&
  (/^\/(dashboard|callback|admin\/console|admin$)\b/.test(req.path) ||
    (req.path.endsWith('/sso') && Boolean(req.header('Accept')?.includes('text/html'))))

/** Fly's calls have deadlines of their own, and the operator would rather wait. */
const isFromCustomer = ({ req: { path } }: AppContext): boolean =>
  /^\/(service|v1|dashboard|callback|healthz)\b|\/sso$/.test(path)

export function createApp(backend: AnyBackend, brand: Brand, openRuntime: OpenRuntime): Hono<AppEnv> {
  const app = new Hono<AppEnv>({ getPath: pathUnderBase })

  app.use(async (c, next) => {
    const startedAt = Date.now()
    const requestId = crypto.randomUUID()
    c.set('requestId', requestId)
    c.header('X-Request-Id', requestId)
    c.header('Cache-Control', 'no-store')
    c.header('X-Content-Type-Options', 'nosniff')
    const runtime = await openRuntime(c.env as ProviderEnv, c.executionCtx, { request_id: requestId })
    if (isFromCustomer(c)) runtime.db = runtime.stallGuard.protect(runtime.db)
    c.set('runtime', runtime)
    await next()
    // Never the query: it may hold an OAuth code, a signed envelope or a customer's search.
    runtime.log.info('request', {
      method: c.req.method,
      path: c.req.path,
      status: c.res.status,
      resource_id: c.var.resourceId ?? c.req.param('resourceId'),
      ms: Date.now() - startedAt,
    })
  })

  const areas = [
    extensionRoutes,
    organizationRoutes,
    ssoRoutes,
    serviceRoutes(backend),
    customerRoutes,
    tokenRoutes,
    operatorRoutes,
    backendRoutes,
    healthRoutes,
    dashboardRoutes(brand),
    consoleRoutes(brand),
  ]
  for (const area of areas) app.route('/', area)
  app.get('/openapi.json', async (c) => {
    await limitAnonymous(c)
    return c.json(openApiDocument(app.routes, brand.name, c.var.runtime.settings.PUBLIC_URL))
  })

  const fail = (error: Error, c: AppContext): Promise<Response> =>
    wantsPage(c) ? failurePage(c, brand, error) : replyWithFailure(error, c)
  return app.onError(fail).notFound((c) => {
    return fail(notFound(`There is no such route. Routes are under ${c.var.runtime.settings.PUBLIC_URL}.`), c)
  })
}

import { Hono } from 'hono'
import type { RouterRoute } from 'hono/types'
import { getPath } from 'hono/utils/url'
import { consoleRoutes } from './console/routes.ts'
import { dashboardRoutes } from './dashboard/routes.tsx'
import type { AppContext, AppEnv } from './http/context.ts'
import { replyWithFailure } from './http/failure.ts'
import { notFound } from './lib/http-errors.ts'
import type { AnyBackend } from './model/backend.ts'
import { operatorRoutes } from './routes/admin/index.ts'
import { backendRoutes } from './routes/backend.ts'
import { customerRoutes } from './routes/customer-api.ts'
import { extensionRoutes } from './routes/extensions.ts'
import { healthRoutes } from './routes/health.ts'
import { openApiRoutes } from './routes/openapi.ts'
import { organizationRoutes } from './routes/organizations.ts'
import { serviceRoutes } from './routes/service.ts'
import { ssoRoutes } from './routes/sso.ts'
import { tokenRoutes } from './routes/tokens.ts'
import type { OpenRuntime, ProviderEnv } from './runtime.ts'
import type { Brand } from './ui/brand.ts'
import { failurePage } from './ui/failure-page.tsx'

let lastBase = { publicUrl: '', path: '' }

function basePathOf(publicUrl: string): string {
  if (publicUrl !== lastBase.publicUrl) {
    const url = URL.parse(publicUrl.trim())
    lastBase = { publicUrl, path: url ? getPath({ url: url.href } as Request).replace(/\/+$/, '') : '' }
  }
  return lastBase.path
}

/** Routes are written without the base path, which is known only once there is an `env`. */
function pathUnderBase(request: Request, { env = {} }: { env?: object } = {}): string {
  const path = getPath(request).replace(/(?<=.)\/$/, '')
  const base = basePathOf(String(Reflect.get(env, 'PUBLIC_URL')))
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

/** An app with the given routes, and with what every request gets: a runtime, a log line and a reply to a failure. */
function appWith(routes: Hono<AppEnv>[], brand: Brand, openRuntime: OpenRuntime): Hono<AppEnv> {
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

  for (const some of routes) app.route('/', some)

  const fail = (error: Error, c: AppContext): Promise<Response> =>
    wantsPage(c) ? failurePage(c, brand, error) : replyWithFailure(error, c)
  return app.onError(fail).notFound((c) => {
    return fail(notFound(`There is no such route. Routes are under ${c.var.runtime.settings.PUBLIC_URL}.`), c)
  })
}

type Fetch = (request: Request, env: ProviderEnv, context: ExecutionContext) => Response | Promise<Response>

/**
 * Fly's call often meets a new isolate, so an area's routes are built only when a request first needs them.
 * They are functions, since the Workers test pool cannot `import()` inside a vendor's handler.
 */
export function createApp(backend: AnyBackend, brand: Brand, openRuntime: OpenRuntime): Fetch {
  // Built at once, so that a mistake in the vendor's routes stops the deploy.
  const service = serviceRoutes(backend)
  const allRoutes = (): RouterRoute[] =>
    Object.values(areas).flatMap((builders) => builders.flatMap((build) => build(brand).routes))
  /** By the first segment of the path. */
  const areas: Record<string, ((brand: Brand) => Hono<AppEnv>)[]> = {
    extensions: [extensionRoutes, ssoRoutes],
    organizations: [organizationRoutes, ssoRoutes],
    callback: [ssoRoutes],
    service: [(): Hono<AppEnv> => service],
    v1: [customerRoutes, tokenRoutes],
    admin: [operatorRoutes, consoleRoutes],
    backend: [backendRoutes],
    healthz: [healthRoutes],
    dashboard: [dashboardRoutes],
    'openapi.json': [({ name }): Hono<AppEnv> => openApiRoutes(name, allRoutes)],
  }
  const apps = new Map<string, Hono<AppEnv>>()

  function appFor(area: string): Hono<AppEnv> {
    const app =
      apps.get(area) ??
      appWith(
        (areas[area] ?? []).map((build) => build(brand)),
        brand,
        openRuntime,
      )
    apps.set(area, app)
    return app
  }

  return (request, env, context): ReturnType<Fetch> => {
    const [, segment = ''] = pathUnderBase(request, { env }).split('/')
    return appFor(Object.hasOwn(areas, segment) ? segment : 'none').fetch(request, env, context)
  }
}

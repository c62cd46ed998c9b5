// Mounts the backend's own routes, and gives it the middleware that guards them.

import { Hono, type MiddlewareHandler } from 'hono'
import type { AppEnv } from '../http/context.ts'
import { annotate } from '../http/describe.ts'
import { forbidden, unavailable } from '../lib/http-errors.ts'
import { openResource, secretValuesOf } from '../lifecycle/resource.ts'
import { expectUsage } from '../lifecycle/usage.ts'
import type { AnyBackend, Operation, ServiceEnv } from '../model/backend.ts'
import { noSuchExtension } from '../model/refusals.ts'
import { findLiveResource } from '../store/resources.ts'
import { authenticateTokens } from '../tokens/authenticate.ts'
import { authorize } from '../tokens/authorize.ts'
import { SERVICE_FEATURE } from '../tokens/mint.ts'

function guard(operation: Operation): MiddlewareHandler<ServiceEnv<object>> {
  const middleware: MiddlewareHandler<AppEnv & ServiceEnv<object>> = async (c, next): Promise<void> => {
    const { runtime } = c.var
    const resourceId = c.req.param('resourceId') ?? ''
    const held = await authenticateTokens(runtime, c.req.header('Authorization'))
    const tokens = await authorize(held, { ...operation, resourceId, appFeature: SERVICE_FEATURE })
    const found = await runtime.resourceCache.get(resourceId, async () => {
      const record = await runtime.db.first(findLiveResource(resourceId))
      return record && openResource(runtime, record)
    })
    if (!found || !tokens.some(({ record }) => record.organizationId === found.record.organizationId)) {
      throw noSuchExtension()
    }
    const { suspension } = found.record
    if (suspension !== undefined) throw forbidden(`The extension is suspended: ${suspension}`)
    if (found.record.readyAt === undefined) {
      runtime.resourceCache.forget(resourceId)
      c.header('Retry-After', '2')
      throw unavailable('The extension is not ready yet.')
    }
    if (operation.metered) await expectUsage(runtime, found.record)
    runtime.log = runtime.log.with({}, secretValuesOf(found.resource))
    c.set('resource', found.resource)
    await next()
  }
  return annotate(middleware, { summary: operation.command, security: ['token'] }) as never
}

export function serviceRoutes(backend: AnyBackend): Hono<AppEnv> {
  const app = new Hono<AppEnv>()
  return backend.routes ? app.route('/service/:resourceId', backend.routes(guard)) : app
}

// Mounts the backend's own routes, and gives it the middleware that guards them.

import { Hono, type MiddlewareHandler } from 'hono'
import { HTTPException } from 'hono/http-exception'
import { SERVICE_FEATURE } from '../auth/tokens/mint.ts'
import { OVER_LIMIT_MESSAGE } from '../billing/limits/enforce.ts'
import type { AppContext, AppEnv } from '../http/context.ts'
import { annotate } from '../http/describe.ts'
import { requireTokens } from '../http/tokens.ts'
import { forbidden, unavailable } from '../lib/http-errors.ts'
import type { AnyBackend, Operation, ServiceEnv } from '../model/backend.ts'
import type { ResourceRecord } from '../model/record.ts'
import { isOverSpendingLimit } from '../model/record.ts'
import { noSuchExtension } from '../model/refusals.ts'
import { expectUsage } from '../resources/changes/expect-usage.ts'
import { checkForLateWrite } from '../resources/changes/late-writes.ts'
import type { OpenResource } from '../resources/open-resource.ts'
import { openResource, secretValuesOf } from '../resources/open-resource.ts'
import { servicePhaseOf } from '../resources/phase.ts'
import type { Runtime } from '../runtime.ts'

/** Decrypted resources, kept for as long as the row cache keeps their rows. */
const openedRows = new WeakMap<ResourceRecord, OpenResource>()

async function openRemembered(runtime: Runtime, record: ResourceRecord): Promise<OpenResource> {
  const last = openedRows.get(record)
  if (last?.secrets.retiring.every(({ until }) => until > Date.now())) return last
  const opened = await openResource(runtime, record)
  openedRows.set(record, opened)
  return opened
}

/** Throws unless the resource can take requests. One that has been ready goes on serving through any trouble. */
function assertServing(c: Pick<AppContext, 'header'>, record: ResourceRecord): void {
  const phase = servicePhaseOf(record)
  switch (phase.name) {
    case 'suspended':
    case 'updatingWhileSuspended':
    case 'failedWhileSuspended':
      throw forbidden(`The extension is suspended: ${phase.reason}`)
    case 'provisioning':
    case 'provisionFailed':
      c.header('Retry-After', '2')
      throw unavailable('The extension is not ready yet.')
    case 'ready':
    case 'updating':
    case 'updateFailed':
    case 'repairing':
    case 'failed':
      return
    default:
      phase satisfies never
  }
}

function guard(operation: Operation): MiddlewareHandler<ServiceEnv<object>> {
  const middleware: MiddlewareHandler<AppEnv & ServiceEnv<object>> = async (c, next): Promise<void> => {
    const { runtime } = c.var
    const resourceId = c.req.param('resourceId') ?? ''
    const request = { ...operation, resourceId, appFeature: SERVICE_FEATURE }
    const { resource: record } = await requireTokens(c as never, request, resourceId)
    if (!record) throw noSuchExtension()
    assertServing(c, record)
    // 402, not 429: a client would retry a 429 until next month.
    if (operation.metered && isOverSpendingLimit(record))
      throw new HTTPException(402, { message: OVER_LIMIT_MESSAGE })
    const admittedAt = Date.now()

    if (operation.metered) await expectUsage(runtime, record)
    const { resource } = await openRemembered(runtime, record)
    runtime.log = runtime.log.with({}, secretValuesOf(resource))
    c.set('resource', resource)
    await next()
    if (operation.action !== 'r' || operation.metered) checkForLateWrite(runtime, record, admittedAt)
  }
  return annotate(middleware, { summary: operation.command, security: ['token'] }) as never
}

export function serviceRoutes(backend: AnyBackend): Hono<AppEnv> {
  const app = new Hono<AppEnv>()
  return backend.routes ? app.route('/service/:resourceId', backend.routes(guard)) : app
}

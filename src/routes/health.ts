import { Hono } from 'hono'
import * as z from 'zod/mini'
import { findSchemaVersion, SCHEMA_VERSION } from '../db/schema-version-sql.ts'
import type { AppEnv } from '../http/context.ts'
import { describeRoute } from '../http/describe.ts'
import { limitAnonymous } from '../http/limits.ts'
import { unavailable } from '../lib/http-errors.ts'

const healthy = z.object({ status: z.literal('ok'), schema_version: z.int() })

// Settings are checked before any route runs.
export const healthRoutes = (): Hono<AppEnv> =>
  new Hono<AppEnv>().get('/healthz', describeRoute('Check settings and schema', healthy), async (c) => {
    await limitAnonymous(c)
    const row = await c.var.runtime.db.first(findSchemaVersion()).catch((error: Error) => {
      if (!error.message.includes('no such table'))
        throw unavailable('The database did not answer.', error.message)
    })
    // A newer schema is fine: migrations go out before the code that needs them.
    const version = row?.version ?? 0
    if (version < SCHEMA_VERSION) {
      throw unavailable(`The schema is at version ${version}, not ${SCHEMA_VERSION}. Apply the migrations.`)
    }
    return c.json({ status: 'ok', schema_version: version })
  })

// Fly's calls about extensions.

import { Hono } from 'hono'
import * as z from 'zod/mini'
import { findForQuotas, quotaUsageOf } from '../billing/quotas/quota-usage.ts'
import { spendNonce } from '../db/nonce-sql.ts'
import { firstRow } from '../db/results.ts'
import { cloudEvent, structuredForm, toEvent } from '../fly/events.ts'
import { reshape } from '../fly/formats.ts'
import { extensionReply, extensionSchema, provisionedReply, provisionedSchema } from '../fly/replies.ts'
import { actorOf, provisionRequest, toOrder, toPatch, updateRequest } from '../fly/requests.ts'
import type { AppEnv } from '../http/context.ts'
import { describeRoute } from '../http/describe.ts'
import { formatsFor, inOurForm } from '../http/fly-formats.ts'
import { fromFly, readSignedEvent } from '../http/from-fly.ts'
import { validate } from '../http/validate.ts'
import { parse } from '../lib/parse.ts'
import { noSuchExtension } from '../model/refusals.ts'
import { deleteResource } from '../resources/changes/delete.ts'
import { updateSpec } from '../resources/changes/update.ts'
import { receiveEvent } from '../resources/events/receive.ts'
import { openResource } from '../resources/open-resource.ts'
import { acknowledge } from '../resources/orphans/acknowledge.ts'
import { provision } from '../resources/provisioning/provision.ts'

const acknowledged = z.object({ id: z.string() })

export const extensionRoutes = (): Hono<AppEnv> =>
  new Hono<AppEnv>()
    .post(
      '/extensions',
      describeRoute('Provision an extension', provisionedSchema),
      fromFly,
      inOurForm,
      validate('json', provisionRequest),
      async (c) => {
        const { runtime, nonce } = c.var
        const body = c.req.valid('json')
        c.set('resourceId', body.id)
        const order = toOrder(body, runtime.backend.flatOptions)
        return c.json(
          provisionedReply(await provision(runtime, order, { actor: actorOf(body.user_email), nonce })),
        )
      },
    )
    .post(
      '/extensions/events',
      describeRoute('Receive an event', acknowledged, { security: ['flySignature'], json: cloudEvent }),
      async (c) => {
        const event = toEvent(parse(cloudEvent, structuredForm(c.req.raw.headers, await readSignedEvent(c))))
        await receiveEvent(c.var.runtime, event)
        return c.json({ id: event.id })
      },
    )
    .get(
      '/extensions/:resourceId',
      describeRoute('Get an extension', extensionSchema),
      fromFly,
      async (c) => {
        const { runtime, nonce } = c.var
        const id = c.req.param('resourceId')
        const now = Date.now()
        const { record } = await runtime.db.batch(spendNonce(nonce), {
          record: firstRow(findForQuotas(runtime, id, now)),
        })
        if (!record || record.deletedAt !== undefined) throw noSuchExtension()
        if (record.acknowledgedAt === undefined) await acknowledge(runtime, record)
        const { secrets } = await openResource(runtime, record)
        const reply = extensionReply(record, quotaUsageOf(runtime, record, now), secrets)
        runtime.log = runtime.log.with({}, Object.values(secrets.config))
        return c.json(await reshape('extension', formatsFor(c).extension, reply))
      },
    )
    .patch(
      '/extensions/:resourceId',
      describeRoute('Update an extension', provisionedSchema),
      fromFly,
      inOurForm,
      validate('json', updateRequest),
      async (c) => {
        const { runtime, nonce } = c.var
        const body = c.req.valid('json')
        const patch = toPatch(body, runtime.backend.flatOptions)
        const requester = {
          actor: actorOf(body.user_email),
          nonce,
          isFly: true,
          organizationEmail: body.organization_email,
        }
        return c.json(
          provisionedReply(await updateSpec(runtime, c.req.param('resourceId'), patch, requester)),
        )
      },
    )
    .delete(
      '/extensions/:resourceId',
      describeRoute('Delete an extension', acknowledged),
      fromFly,
      async (c) => {
        const id = c.req.param('resourceId')
        await deleteResource(c.var.runtime, id, { actor: actorOf(undefined), nonce: c.var.nonce })
        return c.json({ id })
      },
    )

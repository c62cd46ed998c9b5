import { isDeepStrictEqual } from 'node:util'
import type { Reply } from '../http.ts'
import { extensionPath, newId } from '../simulator/fly-client.ts'
import { assertReply, type Body, type CheckSession, type Rule, Skip } from './session.ts'

const isObject = (value: unknown): boolean =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

const isSameResource = ({ body: a }: Reply<Body>, { body: b }: Reply<Body>): boolean =>
  a.id === b.id && isDeepStrictEqual(a.config, b.config)

/** Fly's OpenAPI spec requires 200. Fly's reference docs name no status, so any 2xx passes. */
function assertSuccess({ context }: CheckSession, reply: Reply): void {
  const isSpec = context.dialect === 'spec'
  assertReply(isSpec ? reply.status === 200 : reply.ok, reply, isSpec ? 'status 200' : 'a 2xx status')
}

function assertProvisioned(session: CheckSession, reply: Reply<Body>): void {
  const { id, config, name, fly_app_name } = reply.body
  assertSuccess(session, reply)
  assertReply(
    typeof id === 'string' && id !== '' && isObject(config),
    reply,
    'JSON with a string id and a config object',
  )
  assertReply(
    [name, fly_app_name].every((value) => typeof (value ?? '') === 'string'),
    reply,
    'name and fly_app_name as strings',
  )
}

async function assertBecomesReady(session: CheckSession): Promise<Reply<Body>> {
  const reply = await session.pollUntil(
    session.subject.path,
    ({ body }) => !['pending', 'sleeping'].includes(body.status ?? ''),
  )
  assertReply(
    reply.body.status === 'ready',
    reply,
    `the status ready, within ${session.options.timeout} seconds`,
  )
  return reply
}

export const provisioningRules: Rule[] = [
  {
    id: 'create.reply',
    level: 'required',
    title: 'POST /extensions answers with an id and a config',
    async run(session): Promise<void> {
      session.first = await session.provision()
      assertProvisioned(session, session.first.reply)
    },
  },
  {
    id: 'create.strings',
    level: 'required',
    title: 'Every config value is a string',
    async run({ subject: { reply } }): Promise<void> {
      assertReply(
        Object.values(reply.body.config ?? {}).every((value) => typeof value === 'string'),
        reply,
        'only strings in config',
      )
    },
  },
  {
    id: 'create.deadline',
    level: 'required',
    title: 'The reply comes within 5 seconds',
    async run({ subject: { reply } }): Promise<void> {
      assertReply(
        reply.milliseconds <= 5000,
        reply,
        `a reply within 5000 ms, not ${Math.round(reply.milliseconds)}`,
      )
    },
  },
  {
    id: 'get.reply',
    level: 'required',
    title: 'GET answers with the status pending, ready or error',
    async run(session): Promise<void> {
      const reply = await session.call({ method: 'GET', path: session.subject.path })
      session.wasPending = reply.body.status === 'pending'
      assertSuccess(session, reply)
      assertReply(
        ['pending', 'ready', 'sleeping', 'error'].includes(reply.body.status ?? ''),
        reply,
        'the status pending, ready or error',
      )
    },
  },
  {
    id: 'get.polling',
    level: 'required',
    title: 'Polling ends in ready, with the config of the first reply',
    async run(session): Promise<void> {
      const reply = await assertBecomesReady(session)
      const { config } = session.subject.reply.body
      assertReply(
        isDeepStrictEqual(reply.body.config ?? config, config),
        reply,
        "the first reply's config, which is all that flyctl uses",
      )
    },
  },
  {
    id: 'get.unknown',
    level: 'required',
    title: 'An unknown extension is 404',
    async run(session): Promise<void> {
      const reply = await session.call({ method: 'GET', path: extensionPath(newId()) })
      assertReply(reply.status === 404, reply, 'status 404')
    },
  },
  {
    id: 'create.repeat',
    level: 'advised',
    title: 'The same request again gives the same extension',
    async run(session): Promise<void> {
      const { reply } = await session.provision(session.subject.order)
      assertReply(
        reply.ok && isSameResource(reply, session.subject.reply),
        reply,
        'the id and config of the first reply',
      )
    },
  },
  {
    id: 'create.concurrent',
    level: 'advised',
    title: 'The same request five times at once gives one extension',
    async run(session): Promise<void> {
      const order = { ...session.subject.order, ...session.order() }
      const replies = await Promise.all(
        Array.from({ length: 5 }, async () => (await session.provision(order)).reply),
      )
      for (const reply of replies) {
        assertReply(
          reply.ok && replies.every((other) => isSameResource(reply, other)),
          reply,
          'five replies with one id and one config',
        )
      }
    },
  },
  {
    id: 'create.foreign',
    level: 'advised',
    title: "Another organization cannot get an extension's config by repeating its id",
    async run(session): Promise<void> {
      const { reply } = await session.provision({
        ...session.subject.order,
        organization_id: `${session.context.org}-other`,
      })
      assertReply(!reply.ok || !isSameResource(reply, session.subject.reply), reply, 'a refusal')
    },
  },
  {
    id: 'create.invalid',
    level: 'advised',
    title: 'A request without an organization is refused, in words that a user can read',
    async run(session): Promise<void> {
      const { reply } = await session.provision({ ...session.order(), organization_id: undefined })
      assertReply(
        [400, 422].includes(reply.status) && typeof reply.body.error === 'string',
        reply,
        'status 400, and JSON with an error',
      )
    },
  },
  {
    id: 'update.reply',
    level: 'required',
    title: 'PATCH answers with the id and a config, and the extension becomes ready',
    async run(session): Promise<void> {
      const { order, path } = session.subject
      assertProvisioned(
        session,
        await session.call({ method: 'PATCH', path, body: { ...order, name: `${order.name}-renamed` } }),
      )
      await assertBecomesReady(session)
    },
  },
  {
    id: 'update.applied',
    level: 'advised',
    title: 'GET shows the new name',
    async run(session): Promise<void> {
      const reply = await session.call({ method: 'GET', path: session.subject.path })
      if (reply.body.name === undefined) throw new Skip('GET has no name')
      assertReply(
        String(reply.body.name).includes('-renamed'),
        reply,
        `the name ${session.subject.order.name}-renamed`,
      )
    },
  },
]

export const deletionRules: Rule[] = [
  {
    id: 'delete.reply',
    level: 'required',
    title: 'DELETE succeeds',
    run: async (session) =>
      assertSuccess(session, await session.call({ method: 'DELETE', path: session.subject.path })),
  },
  {
    id: 'delete.gone',
    level: 'required',
    title: 'A deleted extension is 404',
    async run(session): Promise<void> {
      const reply = await session.pollUntil(session.subject.path, ({ status }) => status === 404)
      assertReply(reply.status === 404, reply, 'status 404')
    },
  },
]

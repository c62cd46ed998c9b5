import { isDeepStrictEqual } from 'node:util'
import type { Reply } from '../http.ts'
import { extensionPath, newId } from '../simulator/fly-client.ts'
import { type Body, demand, type Rule, Skip, type Trial } from './session.ts'

const isObject = (value: unknown): boolean =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

const isSameResource = ({ body: a }: Reply<Body>, { body: b }: Reply<Body>): boolean =>
  a.id === b.id && isDeepStrictEqual(a.config, b.config)

/** The spec says 200. The reference names no status. */
function demandSuccess({ context }: Trial, reply: Reply): void {
  const isSpec = context.dialect === 'spec'
  demand(isSpec ? reply.status === 200 : reply.ok, reply, isSpec ? 'status 200' : 'a 2xx status')
}

function demandProvisioned(trial: Trial, reply: Reply<Body>): void {
  const { id, config, name, fly_app_name } = reply.body
  demandSuccess(trial, reply)
  demand(
    typeof id === 'string' && id !== '' && isObject(config),
    reply,
    'JSON with a string id and a config object',
  )
  demand(
    [name, fly_app_name].every((value) => typeof (value ?? '') === 'string'),
    reply,
    'name and fly_app_name as strings',
  )
}

async function demandReady(trial: Trial): Promise<Reply<Body>> {
  const reply = await trial.pollUntil(trial.subject.path, ({ body }) => body.status !== 'pending')
  demand(reply.body.status === 'ready', reply, `the status ready, within ${trial.options.timeout} seconds`)
  return reply
}

export const provisioningRules: Rule[] = [
  {
    id: 'create.reply',
    level: 'required',
    title: 'POST /extensions answers with an id and a config',
    async run(trial): Promise<void> {
      trial.first = await trial.provision()
      demandProvisioned(trial, trial.first.reply)
    },
  },
  {
    id: 'create.strings',
    level: 'required',
    title: 'Every config value is a string',
    async run({ subject: { reply } }): Promise<void> {
      demand(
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
      demand(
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
    async run(trial): Promise<void> {
      const reply = await trial.call({ method: 'GET', path: trial.subject.path })
      trial.wasPending = reply.body.status === 'pending'
      demandSuccess(trial, reply)
      demand(
        ['pending', 'ready', 'error'].includes(reply.body.status ?? ''),
        reply,
        'the status pending, ready or error',
      )
    },
  },
  {
    id: 'get.polling',
    level: 'required',
    title: 'Polling ends in ready, with the config of the first reply',
    async run(trial): Promise<void> {
      const reply = await demandReady(trial)
      const { config } = trial.subject.reply.body
      demand(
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
    async run(trial): Promise<void> {
      const reply = await trial.call({ method: 'GET', path: extensionPath(newId()) })
      demand(reply.status === 404, reply, 'status 404')
    },
  },
  {
    id: 'create.repeat',
    level: 'advised',
    title: 'The same request again gives the same extension',
    async run(trial): Promise<void> {
      const { reply } = await trial.provision(trial.subject.order)
      demand(
        reply.ok && isSameResource(reply, trial.subject.reply),
        reply,
        'the id and config of the first reply',
      )
    },
  },
  {
    id: 'create.concurrent',
    level: 'advised',
    title: 'The same request five times at once gives one extension',
    async run(trial): Promise<void> {
      const order = { ...trial.subject.order, ...trial.order() }
      const replies = await Promise.all(
        Array.from({ length: 5 }, async () => (await trial.provision(order)).reply),
      )
      for (const reply of replies) {
        demand(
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
    async run(trial): Promise<void> {
      const { reply } = await trial.provision({
        ...trial.subject.order,
        organization_id: `${trial.context.org}-other`,
      })
      demand(!reply.ok || !isSameResource(reply, trial.subject.reply), reply, 'a refusal')
    },
  },
  {
    id: 'create.invalid',
    level: 'advised',
    title: 'A request without an organization is refused, in words that a user can read',
    async run(trial): Promise<void> {
      const { reply } = await trial.provision({ ...trial.order(), organization_id: undefined })
      demand(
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
    async run(trial): Promise<void> {
      const { order, path } = trial.subject
      demandProvisioned(
        trial,
        await trial.call({ method: 'PATCH', path, body: { ...order, name: `${order.name}-renamed` } }),
      )
      await demandReady(trial)
    },
  },
  {
    id: 'update.applied',
    level: 'advised',
    title: 'GET shows the new name',
    async run(trial): Promise<void> {
      const reply = await trial.call({ method: 'GET', path: trial.subject.path })
      if (reply.body.name === undefined) throw new Skip('GET has no name')
      demand(
        String(reply.body.name).includes('-renamed'),
        reply,
        `the name ${trial.subject.order.name}-renamed`,
      )
    },
  },
]

export const deletionRules: Rule[] = [
  {
    id: 'delete.reply',
    level: 'required',
    title: 'DELETE succeeds',
    run: async (trial) =>
      demandSuccess(trial, await trial.call({ method: 'DELETE', path: trial.subject.path })),
  },
  {
    id: 'delete.gone',
    level: 'required',
    title: 'A deleted extension is 404',
    async run(trial): Promise<void> {
      const reply = await trial.pollUntil(trial.subject.path, ({ status }) => status === 404)
      demand(reply.status === 404, reply, 'status 404')
    },
  },
]

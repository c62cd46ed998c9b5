import type { Outgoing, Reply } from '../http.ts'
import { type Call, eventRequest, flyRequest, newId } from '../simulator/fly-client.ts'
import { assertReply, type CheckSession, type Rule, Skip, type Subject } from './session.ts'

/** Fly's OpenAPI spec requires 401. Fly's reference docs name no status, so any usual refusal passes. */
function assertRefused({ context }: CheckSession, reply: Reply, what: string): void {
  const allowed = context.dialect === 'spec' ? [401] : [401, 400, 403]
  assertReply(allowed.includes(reply.status), reply, `status ${allowed.join(' or ')} for ${what}`)
}

function needsSignatures({ context }: CheckSession): void {
  if (context.dialect === 'spec') throw new Skip("the spec's requests are not signed")
}

/** DELETE comes last, because a provider that wrongly accepts it has no extension left for the other calls. */
const callsOn = (session: CheckSession, { path, order }: Subject): Call[] => [
  { method: 'GET', path },
  { method: 'PATCH', path, body: order },
  { method: 'POST', path: '/extensions', body: session.order() },
  { method: 'DELETE', path },
]

type MakeInvalid = (session: CheckSession, call: Call) => Outgoing | Promise<Outgoing>

const refuses = (
  id: string,
  level: Rule['level'],
  what: string,
  makeInvalid: MakeInvalid,
  methods = /./,
): Rule => ({
  id,
  level,
  title: `It refuses ${what}`,
  async run(session): Promise<void> {
    if (id.startsWith('signature.')) needsSignatures(session)
    await session.withSpare(async (spare) => {
      for (const call of callsOn(session, spare).filter(({ method }) => methods.test(method))) {
        assertRefused(session, await session.send(await makeInvalid(session, call)), what)
      }
    })
  },
})

async function sentOnce(session: CheckSession, call: Call): Promise<Outgoing> {
  const request = flyRequest(session.context, call)
  const reply = await session.send(request)
  assertReply(reply.ok, reply, 'success, the first time')
  return request
}

export const credentialRules: Rule[] = [
  refuses('auth.missing', 'required', 'a request with no credentials', ({ context }, call) => ({
    ...flyRequest(context, call),
    headers: { 'Content-Type': 'application/json' },
  })),
  refuses('auth.wrong', 'required', 'the wrong secret', ({ context }, call) =>
    flyRequest(context, { ...call, secret: newId() }),
  ),
  refuses(
    'signature.tampered',
    'required',
    'a request that was changed after signing',
    ({ context }, call) => {
      const { url, body, ...rest } = flyRequest(context, call)
      return body
        ? { ...rest, url, body: body.replace('{', '{"added":1,') }
        : { ...rest, url: `${url}&added=1` }
    },
  ),
  refuses('signature.stale', 'advised', 'a signature that is an hour old', ({ context }, call) =>
    flyRequest(context, { ...call, envelope: { timestamp: Math.floor(Date.now() / 1000) - 3600 } }),
  ),
  refuses(
    'signature.misdirected',
    'advised',
    'a signature that was made for another URL',
    ({ context }, call) =>
      flyRequest(context, { ...call, envelope: { url: `https://elsewhere.example${call.path}` } }),
  ),
  refuses(
    'signature.replayed',
    'advised',
    'a signed request that comes a second time',
    sentOnce,
    /GET|PATCH|POST/,
  ),
  refuses(
    'signature.method',
    'advised',
    'a signed GET that comes back as a DELETE',
    async (session, call) => ({ ...(await sentOnce(session, call)), method: 'DELETE' }),
    /GET/,
  ),
  {
    id: 'events.signature',
    level: 'advised',
    title: 'It accepts a signed event, and refuses a changed one',
    async run(session): Promise<void> {
      if (!session.context.vars.FLY_WEBHOOK_SECRET) throw new Skip('FLY_WEBHOOK_SECRET is not set')
      const event = (): Outgoing => eventRequest(session.context, { machineId: newId(), status: 'started' })
      const reply = await session.send(event())
      if (reply.status === 404 || reply.status === 405) throw new Skip('it takes no events')
      assertReply(reply.ok, reply, 'success')
      const changed = event()
      assertRefused(
        session,
        await session.send({ ...changed, body: changed.body?.replace('started', 'stopped') }),
        'a changed event',
      )
    },
  },
]

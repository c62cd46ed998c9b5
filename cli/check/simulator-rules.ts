// Rules that need the provider to call the simulator in place of Fly.
import { fetchJson, poll, send } from '../http.ts'
import { type Visit, visit } from '../simulator/browser.ts'
import type { Persona } from '../simulator/oauth.ts'
import { simulatorUrl } from '../simulator/server.ts'
import type { ReceivedWebhook } from '../simulator/webhooks.ts'
import { assertReply, type CheckSession, type Rule, Skip, Violation } from './session.ts'

const WEBHOOK_SECONDS = 10

function needsSimulator({ options }: CheckSession): void {
  if (!options.hasSimulator) throw new Skip('point the provider at the simulator, and pass --simulator')
}

function signIn(session: CheckSession, persona: Persona, options?: { stopAtFly: boolean }): Promise<Visit> {
  needsSimulator(session)
  return visit(session.context, `${session.subject.path}/sso`, persona, options)
}

const wentThroughFly = ({ trail }: Visit): boolean =>
  trail.some(({ searchParams }) => searchParams.has('code'))

/** The URL at which a visit ended. Any one-time token in it is masked, so that two visits can be compared. */
function endOf({ page }: Visit): string {
  const location = page.headers.get('Location')
  const { origin, pathname } = new URL(location ?? '', page.request.url)
  return origin + (location ? pathname.replace(/[^/]{16,}/g, 'TOKEN') : pathname)
}

export const ssoRules: Rule[] = [
  {
    id: 'sso.member',
    level: 'required',
    title: "A member is sent through Fly's OAuth, and lands on a page",
    async run(session): Promise<void> {
      const visited = await signIn(session, 'member')
      assertReply(
        wentThroughFly(visited) && visited.page.status < 400,
        visited.page,
        'a redirect to /oauth/authorize, and no error after the callback',
      )
    },
  },
  {
    id: 'sso.outsider',
    level: 'required',
    title: 'Someone from another organization does not see the extension',
    async run(session): Promise<void> {
      const [member, outsider] = [await signIn(session, 'member'), await signIn(session, 'outsider')]
      const seesName = ({ page }: Visit): boolean => page.ok && page.text.includes(session.subject.order.name)
      assertReply(!seesName(outsider), outsider.page, 'a refusal')
      const isTurnedAway =
        outsider.page.status >= 400 || seesName(member) || endOf(outsider) !== endOf(member)
      if (!isTurnedAway)
        throw new Skip("the outsider's page cannot be told from a member's: check it by hand")
    },
  },
  {
    id: 'sso.state',
    level: 'advised',
    title: 'A sign-in cannot be finished in another browser',
    async run(session): Promise<void> {
      const back = (await signIn(session, 'admin', { stopAtFly: true })).page.headers.get('Location')
      if (!back?.includes('code=')) throw new Skip('the sign-in does not reach the simulator')
      const callback = await send({ url: back })
      const isSignedIn = callback.status < 400 && callback.headers.has('Set-Cookie')
      assertReply(!isSignedIn, callback, 'a refusal, since this browser did not begin the sign-in')
    },
  },
]

async function webhooksOf(
  session: CheckSession,
  isAwaited: (webhook: ReceivedWebhook) => boolean,
): Promise<ReceivedWebhook[]> {
  needsSimulator(session)
  const { id } = session.subject.reply.body
  // A malformed webhook that names no resource is included, since it may be about this resource.
  const read = async (): Promise<ReceivedWebhook[]> =>
    (
      await fetchJson<ReceivedWebhook[]>({ url: `${simulatorUrl(session.context)}/simulator/webhooks` })
    ).filter(({ body }) => (body.resource?.id ?? body.resource_id ?? id) === id)
  await poll(Math.min(WEBHOOK_SECONDS, session.options.timeout), async () => (await read()).some(isAwaited))
  return read()
}

const everyWebhook = (id: string, title: string, isBad: (webhook: ReceivedWebhook) => boolean): Rule => ({
  id,
  level: 'required',
  title,
  async run(session): Promise<void> {
    const webhooks = await webhooksOf(session, () => true)
    if (webhooks.length === 0) throw new Skip('no webhook arrived')
    const bad = webhooks.find(isBad)
    if (bad)
      throw new Violation(
        '(the provider sent this webhook)',
        `no such problem: ${bad.problem}`,
        JSON.stringify(bad.body),
      )
  },
})

export const webhookRules: Rule[] = [
  everyWebhook(
    'webhook.signature',
    'Webhooks are signed with the webhook secret',
    ({ isSigned }) => !isSigned,
  ),
  everyWebhook(
    'webhook.shape',
    'Webhooks have the fields that Fly reads',
    ({ isSigned, problem }) => isSigned && !!problem,
  ),
  {
    id: 'webhook.ready',
    level: 'advised',
    title: 'An extension that was pending is announced',
    async run(session): Promise<void> {
      const isNews = ({ body }: ReceivedWebhook): boolean => body.action !== 'resource.deleted'
      if ((await webhooksOf(session, isNews)).some(isNews)) return
      if (!session.wasPending) throw new Skip('it was ready at once')
      throw new Violation(
        `POST /extensions ${JSON.stringify(session.subject.order)}`,
        'a webhook once it is ready',
        'none',
      )
    },
  },
]

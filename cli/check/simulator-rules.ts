// Rules that need the provider to call the simulator in place of Fly.
import { fetchJson, poll, send } from '../http.ts'
import { urlSetting } from '../settings.ts'
import { type Visit, visit } from '../simulator/browser.ts'
import type { Persona } from '../simulator/oauth.ts'
import { simulatorUrl } from '../simulator/server.ts'
import type { ReceivedWebhook } from '../simulator/webhooks.ts'
import { Breach, demand, type Rule, Skip, type Trial } from './trial.ts'

const WEBHOOK_SECONDS = 10

function needsSimulator({ options }: Trial): void {
  if (!options.hasSimulator) throw new Skip('point the provider at the simulator, and pass --simulator')
}

function signIn(trial: Trial, persona: Persona): Promise<Visit> {
  needsSimulator(trial)
  return visit(trial.context, `${trial.subject.path}/sso`, persona)
}

const wentThroughFly = ({ trail }: Visit): boolean =>
  trail.some(({ searchParams }) => searchParams.has('code'))

export const ssoRules: Rule[] = [
  {
    id: 'sso.member',
    level: 'required',
    title: "A member is sent through Fly's OAuth, and lands on a page",
    async run(trial): Promise<void> {
      const visited = await signIn(trial, 'member')
      demand(
        wentThroughFly(visited) && visited.page.ok,
        visited.page,
        'a redirect to /oauth/authorize, and a page after the callback',
      )
    },
  },
  {
    id: 'sso.outsider',
    level: 'required',
    title: 'Someone from another organization does not see the extension',
    async run(trial): Promise<void> {
      const { page } = await signIn(trial, 'outsider')
      demand(!page.ok || !page.text.includes(trial.subject.order.name), page, 'a refusal')
    },
  },
  {
    id: 'sso.state',
    level: 'advised',
    title: 'A sign-in cannot be finished in another browser',
    async run(trial): Promise<void> {
      const authorize = (await signIn(trial, 'admin')).trail.find(
        ({ pathname }) => pathname === '/oauth/authorize',
      )
      if (!authorize) throw new Skip('the sign-in does not reach the simulator')
      // A sign-in that was begun but not finished, so that only the missing cookie can be the reason.
      const begun = await send({ url: `${urlSetting(trial.context, 'PUBLIC_URL')}${trial.subject.path}/sso` })
      const state = new URL(begun.headers.get('Location') ?? '', authorize).searchParams.get('state')
      if (state) authorize.searchParams.set('state', state)
      const callback = await send({
        url: (await send({ url: authorize.href })).headers.get('Location') ?? authorize.href,
      })
      const isSignedIn = callback.status < 400 && callback.headers.has('Set-Cookie')
      demand(!isSignedIn, callback, 'a refusal, since this browser did not begin the sign-in')
    },
  },
]

async function webhooksOf(
  trial: Trial,
  isAwaited: (webhook: ReceivedWebhook) => boolean,
): Promise<ReceivedWebhook[]> {
  needsSimulator(trial)
  const { id } = trial.subject.reply.body
  // One so malformed that it names no resource may well be about this one.
  const read = async (): Promise<ReceivedWebhook[]> =>
    (await fetchJson<ReceivedWebhook[]>({ url: `${simulatorUrl(trial.context)}/simulator/webhooks` })).filter(
      ({ body }) => (body.resource?.id ?? body.resource_id ?? id) === id,
    )
  await poll(Math.min(WEBHOOK_SECONDS, trial.options.timeout), async () => (await read()).some(isAwaited))
  return read()
}

const everyWebhook = (id: string, title: string, isBad: (webhook: ReceivedWebhook) => boolean): Rule => ({
  id,
  level: 'required',
  title,
  async run(trial): Promise<void> {
    const webhooks = await webhooksOf(trial, () => true)
    if (webhooks.length === 0) throw new Skip('no webhook arrived')
    const bad = webhooks.find(isBad)
    if (bad)
      throw new Breach(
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
    async run(trial): Promise<void> {
      const isNews = ({ body }: ReceivedWebhook): boolean => body.action !== 'resource.deleted'
      if ((await webhooksOf(trial, isNews)).some(isNews)) return
      if (!trial.wasPending) throw new Skip('it was ready at once')
      throw new Breach(
        `POST /extensions ${JSON.stringify(trial.subject.order)}`,
        'a webhook once it is ready',
        'none',
      )
    },
  },
]

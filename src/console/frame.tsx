// Every page of the operator's console passes through here.

import type { MiddlewareHandler } from 'hono'
import type { Child } from 'hono/jsx'
import type { ContentfulStatusCode } from 'hono/utils/http-status'
import type { AppContext, AppEnv } from '../http/context.ts'
import { takeFlash } from '../http/flash.ts'
import { actOnce, referringPage } from '../http/once.ts'
import { readOperatorSession } from '../http/operator-session.ts'
import { VERSION } from '../lib/version.ts'
import { readOnly } from '../operator/audit.ts'
import type { Brand } from '../ui/brand.ts'
import { Hidden } from '../ui/forms.tsx'
import { Message, renderPage } from '../ui/layout.tsx'
import { Action, FlashNotice, Notice, Tabs } from '../ui/parts.tsx'

export const CONSOLE_ROOT = '/admin/console'

export interface OperatorConsole {
  /** Of `path` under the console. */
  url(path: string): string
  /** Of the Attention page. */
  home: string
  sessionKey: string
  /** False with SUPPORT_TOKEN, whose pages offer no actions. */
  canAct: boolean
  render(title: string, body: Child, status?: ContentfulStatusCode): Response | Promise<Response>
}

export type ConsoleEnv = AppEnv & { Variables: { console: OperatorConsole } }

const Badged = ({ canAct = true }: { canAct?: boolean }): Child => (
  <span class="badge muted">{canAct ? 'operator' : 'read only'}</span>
)

/** The page that was asked for, as a path under PUBLIC_URL. A download would leave the browser on the sign-in page. */
function pageAskedFor(c: AppContext): string | undefined {
  if (c.req.method === 'POST') return referringPage(c)
  const { pathname, search } = new URL(c.req.url)
  const start = pathname.lastIndexOf(`${CONSOLE_ROOT}/`)
  return start >= 0 ? pathname.slice(start).replace(/\.csv$/, '') + search : undefined
}

export function signInPage(
  c: AppContext,
  brand: Brand,
  refusal?: string,
  next = pageAskedFor(c),
): Response | Promise<Response> {
  const body = (
    <Message title="Operator's console">
      {refusal && <Notice tone="bad">{refusal}</Notice>}
      <form
        class="stack"
        method="post"
        action={`${c.var.runtime.settings.PUBLIC_URL}${CONSOLE_ROOT}/sign-in`}
      >
        <Hidden fields={{ next }} />
        <label>
          ADMIN_TOKEN or SUPPORT_TOKEN{' '}
          <input type="password" name="token" required autocomplete="current-password" />
        </label>
        <button class="primary" type="submit">
          Sign in
        </button>
      </form>
    </Message>
  )
  const isFrontDoor = c.req.path === '/admin'
  return renderPage(c, brand, {
    title: 'Sign in',
    body,
    operator: <Badged />,
    status: isFrontDoor ? 200 : 401,
  })
}

export const enterConsole =
  (brand: Brand): MiddlewareHandler<ConsoleEnv> =>
  async (c, next): Promise<Response | undefined> => {
    const plain = c as unknown as AppContext
    const home = `${c.var.runtime.settings.PUBLIC_URL}/admin`
    c.set('homeUrl', home)
    const session = await readOperatorSession(plain)
    if (!session)
      return signInPage(
        plain,
        brand,
        c.req.method === 'POST' ? 'You are signed out, so nothing was changed.' : undefined,
      )

    const { key: sessionKey, canAct } = session
    if (!canAct && c.req.method === 'POST' && c.req.path !== `${CONSOLE_ROOT}/sign-out`) throw readOnly()
    const url = (path: string): string => c.var.runtime.settings.PUBLIC_URL + CONSOLE_ROOT + path
    const tabs = [
      ['Attention', home],
      ['Revenue', url('/revenue')],
      ['Search', url('/search')],
      ['Fleet', url('/fleet')],
      ['Audit', url('/audit')],
    ]
    const render: OperatorConsole['render'] = (title, content, status): Response | Promise<Response> => {
      const operator = (
        <>
          <Badged canAct={canAct} />
          <Action url={url('/sign-out')}>Sign out</Action>
        </>
      )
      const body = (
        <>
          <h1>{title}</h1>
          <Tabs tabs={tabs} current={title} />
          <FlashNotice flash={takeFlash(plain)} />
          {content}
          <p class="muted">fly-extension-provider {VERSION}</p>
        </>
      )
      return renderPage(c, brand, { title, body, operator, status })
    }
    c.set('console', { url, home, sessionKey, canAct, render })
    const [subject] = /^\/admin\/console\/(resources|organizations|jobs)\/[^/]+/.exec(c.req.path) ?? []
    return actOnce(plain, subject ? c.var.runtime.settings.PUBLIC_URL + subject : home, next)
  }

export const resourceUrl = ({ url }: OperatorConsole, id: string): string =>
  url(`/resources/${encodeURIComponent(id)}`)

export const organizationUrl = ({ url }: OperatorConsole, id: string): string =>
  url(`/organizations/${encodeURIComponent(id)}`)

export const jobUrl = ({ url }: OperatorConsole, id: string): string => url(`/jobs/${encodeURIComponent(id)}`)

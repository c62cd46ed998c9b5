import type { Context } from 'hono'
import { Hono } from 'hono'
import { limitBody } from '../http/body.ts'
import type { AppContext, AppEnv } from '../http/context.ts'
import { endSession, readSession } from '../http/session.ts'
import { organizationPath } from '../model/paths.ts'
import type { Brand } from '../ui/brand.ts'
import { HowToSignIn, Message, renderPage } from '../ui/layout.tsx'
import { LIVE_SCRIPT } from '../ui/live-script.ts'
import { stylesheet } from '../ui/stylesheet.ts'
import { activityPage, organizationActivityPage } from './pages/activity.tsx'
import { billingPages, spendingForms } from './pages/billing.tsx'
import { consolePage } from './pages/console.ts'
import { credentialsPages } from './pages/credentials.tsx'
import { extensionsPage } from './pages/extensions.tsx'
import { overviewPage } from './pages/overview.tsx'
import { planPages } from './pages/plan.tsx'
import { settingsPages } from './pages/settings.tsx'
import { tokensPages } from './pages/tokens.tsx'
import { enterScope, type ScopeEnv } from './scope.tsx'

const asset =
  (type: string, content: string): ((c: AppContext) => Response) =>
  (c): Response =>
    c.body(content, 200, { 'Content-Type': `${type}; charset=utf-8`, 'Cache-Control': 'max-age=300' })

const icon = ({ accentColor }: Brand): string =>
  `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 4 4"><rect width="4" height="4" rx="1" fill="${accentColor}"/></svg>`

const backToScope = (c: Context<ScopeEnv>): Response => c.redirect(c.var.scope.url)

export function dashboardRoutes(brand: Brand): Hono<AppEnv> {
  const scoped = (): Hono<ScopeEnv> =>
    new Hono<ScopeEnv>()
      .use(limitBody, enterScope(brand))
      .route('/', billingPages())
      .route('/', tokensPages())
      .route('/', consolePage())
  const organization = scoped()
    .route('/', extensionsPage())
    .route('/', spendingForms())
    .route('/', organizationActivityPage())
  const resource = scoped()
  for (const pages of [overviewPage, credentialsPages, activityPage, settingsPages, planPages])
    resource.route('/', pages())
  // The address of a form's action stays in the address bar and the history, and gets opened again.
  for (const pages of [organization, resource]) {
    for (const { path } of pages.routes.filter(({ method }) => method === 'POST'))
      pages.get(path, backToScope)
  }

  return new Hono<AppEnv>()
    .basePath('/dashboard')
    .get('/assets/style.css', asset('text/css', stylesheet(brand)))
    .get('/assets/live.js', asset('text/javascript', LIVE_SCRIPT))
    .get('/assets/icon.svg', asset('image/svg+xml', icon(brand)))
    .get('/', async (c) => {
      const { PUBLIC_URL, FLY_PROVIDER_NAME } = c.var.runtime.settings
      const session = await readSession(c)
      const [first] = session?.memberships ?? []
      if (first) return c.redirect(PUBLIC_URL + organizationPath(first.id))
      const title = session ? 'You are in no organization' : 'You are signed out'
      const body = (
        <Message title={title}>
          <HowToSignIn provider={FLY_PROVIDER_NAME} />
        </Message>
      )
      return renderPage(c, brand, { title, body, session })
    })
    .get('/sign-out', (c) => c.redirect(`${c.var.runtime.settings.PUBLIC_URL}/dashboard`))
    .post('/sign-out', async (c) => {
      await endSession(c)
      return c.redirect(`${c.var.runtime.settings.PUBLIC_URL}/dashboard`, 303)
    })
    .route('/organizations/:organizationId', organization)
    .route('/resources/:resourceId', resource)
}

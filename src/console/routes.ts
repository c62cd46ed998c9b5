// The operator's console: /admin, and the pages under /admin/console. The rest of /admin is the API.

import type { Context } from 'hono'
import { Hono } from 'hono'
import { limitBody, readForm } from '../http/body.ts'
import type { AppContext, AppEnv } from '../http/context.ts'
import { redirectWithFlash } from '../http/flash.ts'
import { endOperatorSession, readOperatorSession, startOperatorSession } from '../http/operator-session.ts'
import * as actions from '../operator/actions.ts'
import type { Brand } from '../ui/brand.ts'
import { attentionPage } from './attention.tsx'
import { auditPage } from './audit.tsx'
import { heldDeletionForms } from './deletions.tsx'
import { errorGroupPage } from './errors.tsx'
import { fleetPages } from './fleet.tsx'
import type { ConsoleEnv } from './frame.tsx'
import { CONSOLE_ROOT, enterConsole, signInPage } from './frame.tsx'
import { jobPages } from './jobs.tsx'
import { organizationPages } from './organization.tsx'
import { resourcePages } from './resources.tsx'
import { revenuePages } from './revenue.tsx'
import { searchPages } from './search.tsx'
import { usagePages } from './usage.tsx'

export function consoleRoutes(brand: Brand): Hono<AppEnv> {
  const home = (c: Context): Response => c.redirect(`${c.var.runtime.settings.PUBLIC_URL}/admin`, 303)

  const pages = new Hono<ConsoleEnv>()
    .use(limitBody, enterConsole(brand))
    .route('/', revenuePages())
    .route('/', searchPages())
    .route('/', resourcePages())
    .route('/', usagePages())
    .route('/', fleetPages())
    .route('/', jobPages())
    .route('/', errorGroupPage())
    .route('/', auditPage())
    .route('/', heldDeletionForms())
    .route('/', organizationPages())
    .post('/webhooks/:webhookId/resend', async (c) => {
      await actions.resendFailedWebhook(c.var.operator, Number(c.req.param('webhookId')) || 0)
      return redirectWithFlash(c, c.var.console.home, 'The webhook is being sent again.')
    })
    .post('/notices/:noticeId/resend', async (c) => {
      await actions.resendFailedNotice(c.var.operator, c.req.param('noticeId'))
      return redirectWithFlash(c, c.var.console.home, 'The notice is being sent again.')
    })
    .post('/sign-out', async (c) => {
      await endOperatorSession(c as unknown as AppContext, c.var.console.sessionKey)
      return home(c)
    })
    // Such as the address of a form, opened again from the history.
    .get('*', home)

  return new Hono<AppEnv>()
    .post(`${CONSOLE_ROOT}/sign-in`, limitBody, async (c) => {
      // For its checks of the origin and the rate limit, before any guess is tried.
      await readOperatorSession(c)
      const { token = '', next = '' } = await readForm(c)
      const page = /^\/admin\/console\/[!-~]*$/.test(next) ? next : undefined
      if (!(await startOperatorSession(c, token.trim())))
        return signInPage(c, brand, 'That token is wrong.', page)
      return page ? c.redirect(c.var.runtime.settings.PUBLIC_URL + page, 303) : home(c)
    })
    .route('/admin', new Hono<ConsoleEnv>().get('/', enterConsole(brand), attentionPage))
    .route(CONSOLE_ROOT, pages)
}

// The console: where a customer lands from Fly, and changes things without Fly's knowledge.
import { type Context, Hono } from 'hono'
import { getCookie, setCookie } from 'hono/cookie'
import { csrf } from 'hono/csrf'
import { type Data, PLANS, type Team, type User, type Visit } from './data.ts'
import { page, projectPage, teamPage } from './pages.ts'
import { type Provider, refresh } from './refresh.ts'

const COOKIE = 'acme_session'
const SESSION_MS = 3_600_000

type SignedIn = { Variables: { team: Team; user: User } }

const refuse = (c: Context, status: 403 | 404, reason: string): Response | Promise<Response> =>
  c.html(page('No entry', reason), status)

export function consoleRoutes(data: Data, provider: Provider): Hono<SignedIn> {
  const sessions = new Map<string, Visit>()
  return new Hono<SignedIn>()
    .get('/login/:token', (c) => {
      const link = data.loginLinks.find(({ token }) => token === c.req.param('token'))
      data.loginLinks = data.loginLinks.filter((other) => other !== link)
      if (!link || link.expiresAt <= Date.now()) return refuse(c, 403, 'This link is used or has expired.')
      const session = crypto.randomUUID()
      sessions.set(session, { ...link, expiresAt: Date.now() + SESSION_MS })
      setCookie(c, COOKIE, session, { path: '/console', httpOnly: true, sameSite: 'Lax' })
      return c.redirect(link.projectId ? `/console/projects/${link.projectId}` : '/console')
    })
    .use('/console/*', csrf(), async (c, next) => {
      const visit = sessions.get(getCookie(c, COOKIE) ?? '')
      const team = data.teams.find(({ id }) => id === visit?.teamId)
      const user = team?.users.find(({ id }) => id === visit?.userId)
      if (!visit || visit.expiresAt <= Date.now() || !team || !user) {
        return refuse(c, 403, 'Sign in through Fly.io.')
      }
      c.set('team', team)
      c.set('user', user)
      return next()
    })
    .get('/console', (c) => {
      const projects = data.projects.filter(({ teamId }) => teamId === c.var.team.id)
      return c.html(teamPage(c.var.team, c.var.user, projects))
    })
    .on(['GET', 'POST'], '/console/projects/:id', async (c) => {
      const project = data.projects.find(({ id }) => id === Number(c.req.param('id')))
      if (project?.teamId !== c.var.team.id) return refuse(c, 404, 'Your team has no such project.')
      if (c.req.method !== 'POST') return c.html(projectPage(project, c.var.user))
      if (c.var.user.role !== 'admin') return refuse(c, 403, 'Only an admin can change a project.')

      const { action, plan } = await c.req.parseBody()
      project.plan = PLANS.find((known) => known === plan) ?? project.plan
      if (action === 'suspend') project.suspension = 'Suspended in the Acme console.'
      if (action === 'resume') project.suspension = null
      if (action === 'delete') data.projects = data.projects.filter((other) => other !== project)
      await refresh(provider, project.externalId)
      return c.redirect(action === 'delete' ? '/console' : c.req.path, 303)
    })
}

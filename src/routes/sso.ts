import { Hono } from 'hono'
import { spendNonce } from '../db/nonce-sql.ts'
import { findLiveResource } from '../db/resource-lookup-sql.ts'
import { identify } from '../fly/oauth-client.ts'
import type { AppContext, AppEnv } from '../http/context.ts'
import { describeRoute } from '../http/describe.ts'
import { authenticateFly, hasFlyCredentials } from '../http/from-fly.ts'
import { readSession, startSession } from '../http/session.ts'
import type { SignIn } from '../http/sign-in.ts'
import { beginSignIn, findSignIn, spendSignIn } from '../http/sign-in.ts'
import { id } from '../lib/fields.ts'
import { badGateway, badRequest, forbidden, isHttpError } from '../lib/http-errors.ts'
import type { Session } from '../model/account.ts'
import { membershipOf } from '../model/account.ts'
import { CONSOLE_PATH, organizationPath, resourcePath } from '../model/paths.ts'
import { noSuchExtension, noSuchOrganization } from '../model/refusals.ts'
import { acknowledge } from '../resources/orphans/acknowledge.ts'

const redirects = { status: 302 }

/** The spec has Fly call these routes itself; the reference has the browser open them with no credentials. */
async function isCalledByFly(c: AppContext): Promise<boolean> {
  if (!hasFlyCredentials(c.req.raw.headers)) return false
  await authenticateFly(c)
  if (c.var.nonce) await c.var.runtime.db.batch(spendNonce(c.var.nonce))
  return true
}

/** Who has come: Fly itself, a browser with a session, or one without. */
const visitorOfRoute = async (c: AppContext): Promise<'fly' | Session | undefined> =>
  (await isCalledByFly(c)) ? 'fly' : readSession(c)

async function enter(
  c: AppContext,
  visitor: 'fly' | Session | undefined,
  organizationId: string,
  page: string,
): Promise<Response> {
  const path = c.var.runtime.backend.signIn ? page + CONSOLE_PATH : page
  // A sign-in must begin in the browser that will finish it, so Fly gets the page, which begins one.
  if (visitor === 'fly' || membershipOf(visitor, organizationId)) {
    return c.redirect(c.var.runtime.settings.PUBLIC_URL + path)
  }
  return beginSignIn(c, organizationId, path)
}

/** Back, reload, a second tab and a slow consent all bring a browser here that may be signed in already. */
async function callback(c: AppContext): Promise<Response> {
  const { PUBLIC_URL } = c.var.runtime.settings
  const session = await readSession(c)
  const signIn = await findSignIn(c, c.req.query('state') ?? '')
  if (!signIn) {
    if (session) return c.redirect(`${PUBLIC_URL}/dashboard`)
    throw badRequest('This sign-in has expired, was already used, or began in another browser.')
  }

  c.set('signInAgainAt', signIn.path)
  try {
    await finishSignIn(c, signIn)
  } catch (error) {
    if (!isHttpError(error) || !membershipOf(await readSession(c), signIn.organizationId)) throw error
  }
  return c.redirect(PUBLIC_URL + signIn.path)
}

async function finishSignIn(c: AppContext, signIn: SignIn): Promise<void> {
  const { settings } = c.var.runtime
  const { state = '', code, error } = c.req.query()
  await spendSignIn(c, state, signIn)
  if (error === 'access_denied') throw forbidden('You chose not to let us see your Fly.io account.')
  if (!code) throw badGateway('Fly.io did not complete the sign-in.', `no code; error=${error?.slice(0, 40)}`)
  const identity = await identify(settings, code)
  await startSession(c, identity)
  // Ending on a page, not a redirect, is what keeps an outsider out of a loop.
  if (!membershipOf(identity, signIn.organizationId)) {
    throw forbidden(
      'Your Fly.io account is not a member of this organization. Ask one of its admins to invite you.',
    )
  }
}

export const ssoRoutes = (): Hono<AppEnv> =>
  new Hono<AppEnv>()
    .get(
      '/extensions/:resourceId/sso',
      describeRoute("Open an extension's dashboard", undefined, redirects),
      async (c) => {
        const visitor = await visitorOfRoute(c)
        const record = await c.var.runtime.db.first(findLiveResource(c.req.param('resourceId')))
        if (!record) throw noSuchExtension()
        if (visitor === 'fly') await acknowledge(c.var.runtime, record)
        return enter(c, visitor, record.organizationId, resourcePath(record.id))
      },
    )
    .get(
      '/organizations/:organizationId/sso',
      describeRoute("Open an organization's dashboard", undefined, redirects),
      async (c) => {
        const visitor = await visitorOfRoute(c)
        const organizationId = id.safeParse(c.req.param('organizationId')).data
        if (!organizationId) throw noSuchOrganization()
        return enter(c, visitor, organizationId, organizationPath(organizationId))
      },
    )
    .get('/callback', describeRoute('Finish signing in', undefined, redirects), callback)

// Fly's three OAuth endpoints. In place of a login, the consent page asks who you would like to be.
import { Hono } from 'hono'
import { html } from 'hono/html'
import { type Context, setting, urlSetting } from '../settings.ts'
import { newId, USERS } from './fly-client.ts'

export type Persona = keyof typeof USERS

const CODE_SECONDS = 600
const TOKEN_SECONDS = 7200
const OTHER_ORGANIZATION = 'side-project'

interface Grant {
  persona: Persona
  organization: string
  redirectUri: string
  createdAt: number
  /** Set once the code is used. */
  token?: string
}

const consentPage = (url: string): ReturnType<typeof html> => html`<!doctype html>
<html lang="en"><meta name="viewport" content="width=device-width, initial-scale=1"><title>Fly.io simulator</title>
<style>body { font: 1.1rem/1.6 system-ui; max-width: 30rem; margin: 15vh auto; padding: 1rem } li { margin: .5rem 0 }</style>
<main><h1>Fly.io simulator</h1><p>Who would you like to be?</p><ul>
<li><a href="${url}&as=admin">An admin</a></li>
<li><a href="${url}&as=member">A member</a></li>
<li><a href="${url}&as=outsider">An outsider</a></li>
<li><a href="${url}&as=nobody">Refuse consent</a></li>
</ul></main></html>`

function tokenInfo({ dialect }: Context, { persona, organization, createdAt }: Grant): object {
  const { id, name, email } = USERS[persona]
  const own = { id: OTHER_ORGANIZATION, role: 'admin' }
  const first = persona === 'outsider' ? own : { id: organization, role: persona }
  if (dialect === 'spec') {
    return { user_id: id, email, organization_id: first.id, organization_name: first.id, role: first.role }
  }
  return {
    resource_owner_id: id,
    user_id: id,
    user_name: name,
    email,
    organizations: first.id === own.id ? [first] : [first, own],
    scope: ['read'],
    expires_in: Math.floor(createdAt + TOKEN_SECONDS - Date.now() / 1000),
    created_at: Math.floor(createdAt),
  }
}

export function oauthRoutes(context: Context): Hono {
  const codes = new Map<string, Grant>()
  const tokens = new Map<string, Grant>()
  const isWithin = (seconds: number, { createdAt }: Grant): boolean => Date.now() / 1000 < createdAt + seconds
  return new Hono()
    .basePath('/oauth')
    .get('/authorize', (c) => {
      const {
        client_id,
        redirect_uri: redirectUri,
        response_type,
        scope = 'read',
        state,
        as,
        organization_id,
      } = c.req.query()
      const registered = context.vars.REDIRECT_URL ?? `${urlSetting(context, 'PUBLIC_URL')}/callback`
      // An OAuth server must not redirect when it does not know the client or the redirect URI.
      if (client_id !== setting(context, 'FLY_OAUTH_CLIENT_ID'))
        return c.json({ error: 'invalid_client' }, 400)
      if (redirectUri !== registered) return c.json({ error: `redirect_uri must be ${registered}` }, 400)
      const back = (name: string, value: string): Response => {
        const url = new URL(redirectUri)
        url.searchParams.set(name, value)
        if (state !== undefined) url.searchParams.set('state', state)
        return c.redirect(url.href)
      }
      if (response_type !== 'code') return back('error', 'unsupported_response_type')
      if (scope !== 'read') return back('error', 'invalid_scope')
      if (!as) return c.html(consentPage(c.req.url))
      if (!Object.hasOwn(USERS, as)) return back('error', 'access_denied')
      const code = newId()
      const organization = organization_id ?? context.org
      codes.set(code, { persona: as as Persona, organization, redirectUri, createdAt: Date.now() / 1000 })
      return back('code', code)
    })
    .post('/token', async (c) => {
      const form = await c.req.parseBody()
      const isClient =
        form.client_id === setting(context, 'FLY_OAUTH_CLIENT_ID') &&
        form.client_secret === setting(context, 'FLY_OAUTH_CLIENT_SECRET')
      if (!isClient) return c.json({ error: 'invalid_client' }, 401)
      if (form.grant_type !== 'authorization_code') return c.json({ error: 'unsupported_grant_type' }, 400)
      const grant = codes.get(String(form.code))
      // A code that is used twice has leaked, so its token is revoked (RFC 6749, 4.1.2).
      if (grant?.token) tokens.delete(grant.token)
      if (
        !grant ||
        grant.token ||
        grant.redirectUri !== form.redirect_uri ||
        !isWithin(CODE_SECONDS, grant)
      ) {
        return c.json({ error: 'invalid_grant' }, 400)
      }
      grant.token = `fo1_${newId()}${newId()}`
      tokens.set(grant.token, grant)
      return c.json({
        access_token: grant.token,
        token_type: 'Bearer',
        expires_in: TOKEN_SECONDS,
        scope: 'read',
      })
    })
    .get('/token/info', (c) => {
      const grant = tokens.get(c.req.header('Authorization')?.replace(/^Bearer /, '') ?? '')
      if (!grant || !isWithin(TOKEN_SECONDS, grant)) return c.json({ error: 'invalid_token' }, 401)
      return c.json(tokenInfo(context, grant))
    })
}

// A cookie jar, and Fly's OAuth server as far as the provider calls it.
import { settings } from './settings.ts'

const ORIGIN = new URL(settings.PUBLIC_URL).origin

export const account = (id, roles) => ({
  user_id: id,
  resource_owner_id: id,
  email: `${id}@customer.fly.test`,
  organizations: Object.entries(roles).map(([id, role]) => ({ id, role })),
  scope: ['read'],
})

export function answerOAuth(world, info, token = {}) {
  world.answerOther = async ({ url }) =>
    Response.json(
      url.endsWith('/info') ? info : { access_token: 'fo1_secret-access-token', expires_in: 7200, ...token },
    )
}

export function openBrowser(world) {
  const browser = {
    cookies: new Map(),
    async request(path, init = {}) {
      const Cookie = [...browser.cookies].map(([name, value]) => `${name}=${value}`).join('; ')
      const reply = await world.fetch(path, {
        ...init,
        headers: { Accept: 'text/html', Cookie, ...init.headers },
      })
      for (const cookie of reply.headers.getSetCookie()) {
        const [, name, value] = /^([^=]+)=([^;]*)/.exec(cookie)
        if (value) browser.cookies.set(name, value)
        else browser.cookies.delete(name)
      }
      return { ...reply, location: reply.headers.get('Location') }
    },
    post: (path, fields = {}, headers = { Origin: ORIGIN }) =>
      browser.request(path, { method: 'POST', headers, body: new URLSearchParams(fields) }),
    /** Returns the callback path that Fly would send the browser back to. */
    async begin(path) {
      const { location } = await browser.request(path)
      return `/callback?code=secret-oauth-code&state=${new URL(location).searchParams.get('state')}`
    },
    async signIn(info, path = `/organizations/${info.organizations?.[0]?.id ?? 'acme'}/sso`) {
      answerOAuth(world, info)
      return browser.request(await browser.begin(path))
    },
  }
  return browser
}

export async function signedIn(
  world,
  roles = { acme: 'admin' },
  id = Object.entries(roles).flat().join('-'),
) {
  const browser = openBrowser(world)
  await browser.signIn(account(id, roles))
  return browser
}

export async function asOperator(world, token = settings.ADMIN_TOKEN) {
  const browser = openBrowser(world)
  await browser.post('/admin/console/sign-in', { token })
  return browser
}

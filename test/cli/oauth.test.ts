import { expect, it } from 'vitest'
import { oauthRoutes } from '../../cli/simulator/oauth.ts'

const vars = {
  PUBLIC_URL: 'http://provider.test',
  FLY_OAUTH_CLIENT_ID: 'client',
  FLY_OAUTH_CLIENT_SECRET: 'secret',
}
const CLIENT = { client_id: 'client', redirect_uri: 'http://provider.test/callback' }

function simulator(dialect = 'reference') {
  const app = oauthRoutes({ vars, dialect, org: 'acme' })
  const authorize = (more) =>
    app.request(
      `/oauth/authorize?${new URLSearchParams({ ...CLIENT, response_type: 'code', as: 'member', ...more })}`,
    )
  const exchange = async (code, more) => {
    const body = new URLSearchParams({
      ...CLIENT,
      client_secret: 'secret',
      grant_type: 'authorization_code',
      code,
      ...more,
    })
    return (await app.request('/oauth/token', { method: 'POST', body })).json()
  }
  return {
    authorize,
    exchange,
    code: async () => new URL((await authorize()).headers.get('Location')).searchParams.get('code'),
    info: async ({ access_token }) =>
      (
        await app.request('/oauth/token/info', { headers: { Authorization: `Bearer ${access_token}` } })
      ).json(),
  }
}

it.each([
  [{ client_id: 'other' }, null],
  [{ redirect_uri: 'http://provider.test/callback/../x' }, null],
  [{ scope: 'write', state: 's' }, `${CLIENT.redirect_uri}?error=invalid_scope&state=s`],
  [{ as: 'nobody' }, `${CLIENT.redirect_uri}?error=access_denied`],
])('gives no code for %j', async (query, location) => {
  expect((await simulator().authorize(query)).headers.get('Location')).toBe(location)
})

it('checks the secret and the redirect URI, and revokes the token of a code that comes twice', async () => {
  const fly = simulator()
  const code = await fly.code()
  expect(await fly.exchange(code, { client_secret: 'wrong' })).toEqual({ error: 'invalid_client' })
  expect(await fly.exchange(code, { redirect_uri: 'http://other.test' })).toEqual({ error: 'invalid_grant' })
  const token = await fly.exchange(code)
  expect((await fly.info(token)).organizations[0]).toEqual({ id: 'acme', role: 'member' })
  expect(await fly.exchange(code)).toEqual({ error: 'invalid_grant' })
  expect(await fly.info(token)).toEqual({ error: 'invalid_token' })
})

it("gives the spec's flat token info in that dialect", async () => {
  const fly = simulator('spec')
  expect(await fly.info(await fly.exchange(await fly.code()))).toMatchObject({
    organization_id: 'acme',
    role: 'member',
  })
})

// A provider that shares nothing with ours, and is right in every way but the one named.
import { createHmac, randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import { Hono } from 'hono'
import { getCookie, setCookie } from 'hono/cookie'

export function flawedProvider(flaw, vars) {
  const has = (name) => flaw === name
  const resources = new Map()
  const nonces = new Set()
  let deletions = 0
  const hmac = (secret, text) => createHmac('sha256', secret).update(text).digest('hex')
  const find = (c) => [...resources.values()].find(({ id }) => id === c.req.param('id'))
  const provisioned = ({ id, config }) => (has('create.reply') ? { id } : { id, config })

  async function isFromFly(c) {
    const content = (await c.req.text()) || new URL(c.req.url).search.slice(1)
    const signature = c.req.header('X-Signature')
    if (!signature) return has('auth.missing')
    const signed = has('signature.tampered') ? content.replace(/"added":1,|&added=1/, '') : content
    if (signature !== hmac(vars.FLY_SHARED_SECRET, signed) && !has('auth.wrong')) return false
    const { timestamp, nonce, url } = content.startsWith('{') ? JSON.parse(content) : c.req.query()
    const key = has('signature.method') ? c.req.method + nonce : nonce
    const isReplay = nonces.has(key) && !(has('signature.replayed') && c.req.method === 'PATCH')
    nonces.add(key)
    const isFresh = Date.now() / 1000 - timestamp < 300 || has('signature.stale')
    return !isReplay && isFresh && (url === c.req.url.split('?')[0] || has('signature.misdirected'))
  }

  async function announce({ id, organization_id, user_id }) {
    const action = has('webhook.shape') ? 'ready' : 'resource.created'
    const body = JSON.stringify({
      action,
      timestamp: `${Math.floor(Date.now() / 1000)}`,
      resource: { id, organization_id, user_id },
    })
    const headers = {
      'X-Signature': hmac(has('webhook.signature') ? vars.FLY_SHARED_SECRET : vars.FLY_WEBHOOK_SECRET, body),
    }
    if (!has('webhook.ready'))
      await fetch(`${vars.FLY_API_URL}/api/hooks/extensions/p`, { method: 'POST', headers, body })
  }

  const app = new Hono()
    .get('/extensions/:id/sso', (c) => {
      const state = `${randomUUID()}:${c.req.param('id')}`
      setCookie(c, 'state', state)
      const redirect_uri = `${new URL(c.req.url).origin}/${has('sso.member') ? 'unregistered' : 'callback'}`
      return c.redirect(
        `${vars.FLY_API_URL}/oauth/authorize?${new URLSearchParams({ client_id: 'client', response_type: 'code', redirect_uri, state })}`,
      )
    })
    .get('/callback', async (c) => {
      const { code, state } = c.req.query()
      if (state !== getCookie(c, 'state') && !has('sso.state')) return c.text('Bad state', 400)
      const form = {
        code,
        grant_type: 'authorization_code',
        client_id: 'client',
        client_secret: vars.FLY_OAUTH_CLIENT_SECRET,
        redirect_uri: c.req.url.split('?')[0],
      }
      const token = await (
        await fetch(`${vars.FLY_API_URL}/oauth/token`, { method: 'POST', body: new URLSearchParams(form) })
      ).json()
      const info = await (
        await fetch(`${vars.FLY_API_URL}/oauth/token/info`, {
          headers: { Authorization: `Bearer ${token.access_token}` },
        })
      ).json()
      const resource = [...resources.values()].find(({ id }) => id === state.split(':')[1])
      if (has('open console')) return c.redirect(`https://console.example/login/${randomUUID()}`)
      if (!info.organizations.some(({ id }) => id === resource.organization_id) && !has('sso.outsider'))
        return c.text('No', 403)
      setCookie(c, 'session', 'signed-in')
      return c.text(resource.name)
    })
    .post('/extensions/events', async (c) => {
      const isSigned = c.req.header('X-Signature') === hmac(vars.FLY_WEBHOOK_SECRET, await c.req.text())
      return c.json({}, isSigned || has('events.signature') ? 200 : 401)
    })
    .use(async (c, next) => ((await isFromFly(c)) ? next() : c.json({ error: 'Unauthorized' }, 401)))
    .post('/extensions', async (c) => {
      const order = await c.req.json()
      if (!order.organization_id && !has('create.invalid')) return c.json({ error: 'No organization' }, 400)
      const known = resources.get(order.id)
      if (known && known.organization_id !== order.organization_id && !has('create.foreign'))
        return c.json({}, 409)
      if (known)
        return c.json(provisioned(has('create.repeat') && known.polls ? { ...known, config: {} } : known))
      if (has('create.deadline') && resources.size === 0) await sleep(5100)
      if (has('create.concurrent')) await sleep(500)
      const resource = {
        ...order,
        id: `own-${order.id}`,
        polls: 0,
        config: { KEY: has('create.strings') ? 1 : randomUUID() },
      }
      resources.set(order.id, resource)
      await announce(resource)
      return c.json(provisioned(resource))
    })
    .get('/extensions/:id', (c) => {
      const resource = find(c)
      if (!resource)
        return c.json({}, has('get.unknown') && !c.req.param('id').startsWith('own-') ? 500 : 404)
      const early = has('get.reply') ? 'provisioning' : 'pending'
      const config = has('get.polling') ? { KEY: 'changed' } : resource.config
      return c.json({ name: resource.name, config, status: resource.polls++ === 0 ? early : 'ready' })
    })
    .patch('/extensions/:id', async (c) => {
      if (!has('update.applied')) find(c).name = (await c.req.json()).name
      return c.json(has('update.reply') ? {} : { id: find(c).id, config: find(c).config })
    })
    .delete('/extensions/:id', (c) => {
      if (!find(c)) return c.json({}, 404)
      if (!has('delete.gone')) resources.delete(find(c).id.replace('own-', ''))
      return c.json({}, has('delete.reply') && deletions++ === 0 ? 500 : 200)
    })
  return { app, resources }
}

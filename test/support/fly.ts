// Fly's side of the protocol, signed with node:crypto so that it shares no code with src/fly.
import { createHmac } from 'node:crypto'
import { settings } from './settings.ts'

export const hmac = (secret, message, encoding = 'hex') =>
  createHmac('sha256', secret).update(message).digest(encoding)

export const order = (fields = {}) => ({
  id: `ext-${crypto.randomUUID().slice(0, 13)}`,
  name: 'my-extension',
  organization_id: 'acme',
  organization_name: 'Acme',
  user_id: 'user-1',
  user_email: 'one@customer.fly.test',
  user_role: 'admin',
  ...fields,
})

/** The path and options of a request, which a test may send more than once. */
export function flyRequest(method, path, body, options = {}) {
  const { dialect = 'signed', secret = settings.FLY_SHARED_SECRET, base = settings.PUBLIC_URL } = options
  const headers = { 'Content-Type': 'application/json' }
  if (dialect === 'bearer') {
    return [
      path,
      { method, headers: { ...headers, Authorization: `Bearer ${secret}` }, body: JSON.stringify(body) },
    ]
  }
  const [route, query] = path.split('?')
  const envelope = {
    timestamp: Math.floor(Date.now() / 1000),
    nonce: crypto.randomUUID(),
    url: base + route,
    ...options.envelope,
  }
  const present = Object.entries(envelope).filter(([, value]) => value !== undefined)
  const signed = body
    ? JSON.stringify({ ...body, ...envelope })
    : `${new URLSearchParams([...new URLSearchParams(query), ...present])}`
  headers['X-Signature'] = (options.encode ?? hmac)(secret, signed)
  return body ? [path, { method, headers, body: signed }] : [`${route}?${signed}`, { method, headers }]
}

export function eventRequest(
  { headers, body },
  secret = settings.FLY_WEBHOOK_SECRET,
  header = 'X-Fly-Signature',
) {
  return [
    '/extensions/events',
    { method: 'POST', headers: { ...headers, [header]: hmac(secret, body) }, body },
  ]
}

export const machineEvent = (machineId, id = crypto.randomUUID()) =>
  eventRequest({
    headers: {},
    body: JSON.stringify({
      specversion: '1.0',
      id,
      source: 'fly',
      type: 'io.fly.machine.stopped',
      data: { machine_id: machineId },
    }),
  })

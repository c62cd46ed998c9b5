// Calls a provider as Fly does. It signs with node:crypto, so that it shares no mistake with src/fly.
import { createHash, createHmac, randomBytes } from 'node:crypto'
import type { Extension, ExtensionSummary } from '../../src/fly/replies.ts'
import { fetchJson, type Outgoing, poll, queryOf } from '../http.ts'
import { type Context, setting, urlSetting } from '../settings.ts'

/** The interval and time limit with which flyctl polls a pending extension. */
export const POLL_MS = 2000
export const POLL_SECONDS = 240

export const USERS = {
  admin: { id: 'dev-admin', name: 'Admin', email: 'admin@customer.example' },
  member: { id: 'dev-member', name: 'Member', email: 'member@customer.example' },
  outsider: { id: 'dev-outsider', name: 'Outsider', email: 'outsider@customer.example' },
}

export const hmac = (secret: string, message: string | Uint8Array): string =>
  createHmac('sha256', secret).update(message).digest('hex')

export const newId = (): string => randomBytes(8).toString('hex')

export interface Call {
  method: string
  path: string
  body?: object
  query?: Record<string, string | number | undefined>
  /** The conformance check sets these two to send a request with a wrong secret or wrong signed fields. */
  secret?: string
  envelope?: object
}

export const extensionPath = (id: string): string => `/extensions/${encodeURIComponent(id)}`
export const organizationPath = ({ org }: Context): string => `/organizations/${encodeURIComponent(org)}`

export function flyRequest(context: Context, { method, path, body, query = {}, ...flaws }: Call): Outgoing {
  const secret = flaws.secret ?? setting(context, 'FLY_SHARED_SECRET')
  const url = urlSetting(context, 'PUBLIC_URL') + path
  const isSigned = context.dialect === 'reference'
  const envelope = isSigned && {
    timestamp: Math.floor(Date.now() / 1000),
    nonce: newId() + newId(),
    url,
    ...flaws.envelope,
  }
  const content = body ? JSON.stringify({ ...body, ...envelope }) : queryOf({ ...query, ...envelope })
  const headers: Record<string, string> = isSigned
    ? { 'X-Signature': hmac(secret, content) }
    : { Authorization: `Bearer ${secret}` }
  if (body) return { method, url, headers: { ...headers, 'Content-Type': 'application/json' }, body: content }
  return { method, url: content ? `${url}?${content}` : url, headers }
}

/** As Fly's request, but in the provider's own form, whatever its `fly` option makes of Fly's. */
export function ownFormRequest(context: Context, call: Call): Outgoing {
  const request = flyRequest(context, call)
  return { ...request, headers: { ...request.headers, 'X-Format': 'own' } }
}

export const callProvider = <Body>(context: Context, call: Call): Promise<Body> =>
  fetchJson<Body>(ownFormRequest(context, call)).catch((error: Error) => {
    if (!error.message.endsWith('(HTTP 401)')) throw error
    throw new Error(
      `${error.message}\nCheck FLY_SHARED_SECRET, and that the URL is exactly the provider's PUBLIC_URL.`,
    )
  })

/** The fields that Fly sends in a provisioning request or an update. */
export function orderFor(
  { org }: Context,
  name: string,
  id: string = newId(),
): { id: string; name: string } & Record<string, unknown> {
  return {
    id,
    name,
    organization_id: org,
    organization_name: org,
    organization_email: 'admins@customer.example',
    user_id: USERS.admin.id,
    user_email: USERS.admin.email,
    user_role: 'admin',
    primary_region: 'iad',
    ip_address: `fdaa:0:1:0:1::${createHash('sha256').update(id).digest('hex').slice(0, 4)}`,
  }
}

export const getExtension = (context: Context, id: string): Promise<Extension> =>
  callProvider(context, { method: 'GET', path: extensionPath(id) })

/** Throws unless the extension becomes ready. As flyctl does, it waits on through `sleeping`. */
export async function waitUntilReady(context: Context, id: string, everyMs = POLL_MS): Promise<Extension> {
  const getOnceSettled = async (): Promise<Extension | undefined> => {
    const extension = await getExtension(context, id)
    return ['pending', 'sleeping'].includes(extension.status) ? undefined : extension
  }
  const extension = await poll(POLL_SECONDS, getOnceSettled, everyMs)
  if (extension?.status === 'ready') return extension
  throw new Error(
    extension
      ? `${extension.name} failed: ${extension.error_message}`
      : 'It is still pending after four minutes.',
  )
}

export type ListPage = (after: string | undefined) => Promise<ExtensionSummary[]>

const PAGE_SIZE = 1000

export async function listAll(listPage: ListPage): Promise<ExtensionSummary[]> {
  const all = await listPage(undefined)
  for (let page = all; page.length === PAGE_SIZE; all.push(...page)) page = await listPage(all.at(-1)?.id)
  return all
}

export const listExtensions = (context: Context): Promise<ExtensionSummary[]> =>
  listAll((after) =>
    callProvider(context, {
      method: 'GET',
      path: `${organizationPath(context)}/extensions`,
      query: { after },
    }),
  ).catch((error: Error): ExtensionSummary[] => {
    if (error.message.startsWith('There is no such organization')) return []
    throw error
  })

export function pickExtension(extensions: ExtensionSummary[], nameOrId: string): ExtensionSummary {
  const byId = extensions.find(({ id }) => id === nameOrId)
  const [match, ...others] = byId ? [byId] : extensions.filter(({ name }) => name === nameOrId.trim())
  if (!match) throw new Error(`There is no extension named ${nameOrId}. "flyext list" shows them all.`)
  if (others.length === 0) return match
  throw new Error(
    `Several extensions are named ${nameOrId}. Use an id: ${[match, ...others].map(({ id }) => id).join(', ')}.`,
  )
}

export interface MachineEvent {
  machineId: string
  status: string
  type?: string
}

/** The reference puts CloudEvents attributes in headers, and the spec puts them in the body. */
export function eventRequest(
  context: Context,
  { machineId, status, type = `io.fly.machine.${status}` }: MachineEvent,
): Outgoing {
  const attributes = {
    specversion: '1.0',
    id: newId(),
    source: 'fly-simulator',
    type,
    time: new Date().toISOString(),
  }
  const data = { machine_id: machineId, status, data: {} }
  const inHeaders = context.dialect === 'reference'
  const body = JSON.stringify(inHeaders ? data : { ...attributes, datacontenttype: 'application/json', data })
  const headers = {
    'Content-Type': 'application/json',
    [inHeaders ? 'X-Signature' : 'X-Fly-Signature']: hmac(setting(context, 'FLY_WEBHOOK_SECRET'), body),
    ...(inHeaders &&
      Object.fromEntries(Object.entries(attributes).map(([name, value]) => [`ce-${name}`, value]))),
  }
  return { method: 'POST', url: `${urlSetting(context, 'PUBLIC_URL')}/extensions/events`, headers, body }
}

// The whole provider inside a test, with Fly, Cloudflare's queues and the clock under the test's control.

import type { BillReply } from '../../fly/bill-reply.ts'
import type { Extension } from '../../fly/replies.ts'
import { sign } from '../../fly/signature.ts'
import { utf8 } from '../../lib/bytes.ts'
import { dayOf } from '../../lib/time.ts'
import { assembleProvider } from '../../provider.ts'
import { later, takeClock } from './clock.ts'
import { resetDatabase } from './database.ts'
import { host } from './host.ts'
import type { ReadyExtension, TestProvider, TestProviderOptions } from './types.ts'

const SETTINGS = {
  PUBLIC_URL: 'https://provider.test',
  FLY_API_URL: 'https://fly.test',
  FLY_PROVIDER_NAME: 'test',
  FLY_OAUTH_CLIENT_ID: 'test',
  FLY_OAUTH_CLIENT_SECRET: 'test-oauth-client-secret',
  FLY_SHARED_SECRET: 'test-shared-secret',
  FLY_WEBHOOK_SECRET: 'test-webhook-secret',
  MASTER_KEY: 'test-master-key-test-master-key-test',
  ADMIN_TOKEN: 'test-admin-token',
}

const ORDER = {
  organization_id: 'test',
  organization_name: 'Test',
  organization_email: 'admins@customer.example',
  user_id: 'test-admin',
  user_email: 'admin@customer.example',
  user_role: 'admin',
  primary_region: 'iad',
  ip_address: 'fdaa::1',
}

interface Inspection {
  status: string
  error_message?: string
  due_at?: string
  kept_until?: string
  errors: { error: string }[]
}

/**
 * Starts a provider on empty tables. It takes the options of `createProvider`, and runs in the Workers pool.
 * @example using provider = await createTestProvider({ backend, env })
 */
export async function createTestProvider<Env>(options: TestProviderOptions<Env>): Promise<TestProvider> {
  const sent: Pick<TestProvider, 'webhooks' | 'notices' | 'alerts' | 'logs'> = {
    webhooks: [],
    notices: [],
    alerts: [],
    logs: [],
  }
  const provider = assembleProvider<Env>(
    {
      ...options,
      async notify(notice, context): Promise<void> {
        await options.notify?.(notice, context)
        sent.notices.push(notice)
      },
      async alert(alert, context): Promise<void> {
        await options.alert?.(alert, context)
        sent.alerts.push(alert)
      },
    },
    {
      async sendWebhook(_url, { body }): Promise<Response> {
        sent.webhooks.push(JSON.parse(String(body)))
        return new Response()
      },
      writeLog: (_level, line) => sent.logs.push(JSON.parse(line)),
    },
  )
  if (!options.env?.DB) throw new TypeError('env.DB is missing. Pass the env of "cloudflare:workers".')
  if (
    options.now !== undefined &&
    options.now !== 'running' &&
    Number.isNaN(new Date(options.now).getTime())
  ) {
    throw new TypeError(`now is not a time: ${options.now}`)
  }
  await resetDatabase(options.env.DB)
  const clock = takeClock(options.now)
  const startedAt = clock.now
  const { env, context, finishWork, runUntil, waitUntil } = host(
    provider,
    { ...options.env, ...SETTINGS },
    clock,
  )

  async function thenFinishWork<Result>(call: Promise<Result>): Promise<Result> {
    const result = await call
    await finishWork()
    return result
  }

  const fetch: TestProvider['fetch'] = (url, init) =>
    thenFinishWork(provider.fetch(new Request(new URL(url, SETTINGS.PUBLIC_URL), init), env, context))

  async function call<Reply>(method: string, path: string, headers: object, body?: object): Promise<Reply> {
    const logged = sent.logs.length
    const response = await fetch(path, {
      method,
      headers: { 'Content-Type': 'application/json', ...headers },
      body: JSON.stringify(body),
    })
    const reply = await response.json<Reply & { error?: string }>()
    if (response.ok) return reply
    // A 5xx keeps its cause from the caller, and a test wants to know it.
    const cause = response.status >= 500 ? firstErrorIn(sent.logs.slice(logged)) : undefined
    throw new Error(`${reply.error} (HTTP ${response.status})`, { cause })
  }
  const asFly = <Reply>(method: string, path: string, body?: object): Promise<Reply> =>
    call(method, path, { Authorization: `Bearer ${SETTINGS.FLY_SHARED_SECRET}`, 'X-Format': 'own' }, body)
  const admin: TestProvider['admin'] = (method, path, body) =>
    call(method, `/admin${path}`, { Authorization: `Bearer ${SETTINGS.ADMIN_TOKEN}` }, body)
  const pathOf = (id: string): string => `/extensions/${encodeURIComponent(id)}`

  async function waitFor(id: string, wanted: 'ready' | 'deleted'): Promise<void> {
    const inspect = (): Promise<Inspection> => admin('GET', `/resources/${encodeURIComponent(id)}`)
    // A kept resource has nothing more to do until `destroy`.
    const isDone = ({ status, due_at, kept_until }: Inspection): boolean =>
      status === wanted || (wanted === 'deleted' && status === 'kept' && due_at === kept_until)
    const hasEnded = (found: Inspection): boolean => isDone(found) || found.status === 'error'
    await waitUntil(async () => hasEnded(await inspect()))
    const found = await inspect()
    if (isDone(found)) return
    const { status, error_message, errors } = found
    const reasons = [error_message, errors[0] && `The backend's last error: ${errors[0].error}`]
    const newestFirst = sent.logs.filter(({ resource_id }) => resource_id === id).reverse()
    throw new Error([`${id} is ${status}, not ${wanted}.`, ...reasons].filter(Boolean).join(' '), {
      cause: errors[0] && firstErrorIn(newestFirst),
    })
  }
  async function whenReady(id: string): Promise<ReadyExtension> {
    await waitFor(id, 'ready')
    return asFly('GET', pathOf(id))
  }

  return {
    ...sent,
    async provision(fields): Promise<ReadyExtension> {
      // Random, because a real server remembers ids and names from one run of the tests to the next.
      const name = `test-${crypto.randomUUID().slice(0, 8)}`
      const { id } = await asFly<Extension>('POST', '/extensions', { id: name, name, ...ORDER, ...fields })
      return whenReady(id)
    },
    async update(id, fields): Promise<ReadyExtension> {
      await asFly('PATCH', pathOf(id), fields)
      return whenReady(id)
    },
    get: (id) => asFly('GET', pathOf(id)),
    async delete(id): Promise<void> {
      await asFly('DELETE', pathOf(id))
      await waitFor(id, 'deleted')
    },
    async sendEvent(type, data): Promise<void> {
      const event = { specversion: '1.0', id: crypto.randomUUID(), source: 'fly', type, data }
      const signature = await sign(SETTINGS.FLY_WEBHOOK_SECRET, utf8(JSON.stringify(event)), 'hex')
      await call('POST', '/extensions/events', { 'X-Fly-Signature': signature }, event)
    },
    bill(query = {}): Promise<BillReply> {
      const {
        organization_id = ORDER.organization_id,
        from = dayOf(startedAt),
        to = dayOf(clock.now),
      } = query
      const days = new URLSearchParams({ from, to })
      return asFly('GET', `/organizations/${encodeURIComponent(organization_id)}/billing?${days}`)
    },
    fetch,
    admin,
    refresh: (id) => thenFinishWork(provider.refresh(id, env, context)),
    recordUsage: (events) => thenFinishWork(provider.recordUsage(events, env, context)),
    advance: async (by) => runUntil(later(clock.now, by)),
    stop: clock.release,
    [Symbol.dispose]: clock.release,
  }
}

/** Rebuilds the error of the first log line that has one, with its stack. */
function firstErrorIn(logs: TestProvider['logs']): Error | undefined {
  const { error } = logs.find((line) => line.error) ?? {}
  if (!error) return undefined
  return typeof error === 'object' ? Object.assign(new Error(), error) : new Error(String(error))
}

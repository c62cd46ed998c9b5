// What the conformance rules share: the provider under test, the extensions made in it, and assertions.
import { poll, type Reply, send } from '../http.ts'
import type { Context } from '../settings.ts'
import { type Call, extensionPath, flyRequest, newId, orderFor, POLL_MS } from '../simulator/fly-client.ts'

export interface Rule {
  id: string
  /** `required`: Fly's reference, its spec or flyctl depends on it. `advised`: we think that you should. */
  level: 'required' | 'advised'
  title: string
  run(session: CheckSession): Promise<void>
}

/** The fields of a reply that the rules read. Any of them may be missing, or of another type. */
export interface Body {
  id?: string
  name?: string
  status?: string
  error?: string
  config?: Record<string, string>
  fly_app_name?: string
}

export class Skip extends Error {}

export class Violation extends Error {
  readonly evidence: { sent: string; expected: string; received: string }

  constructor(sent: string, expected: string, received: string) {
    super(expected)
    this.evidence = { sent, expected, received }
  }
}

export function assertReply(
  condition: unknown,
  { request, status, text }: Reply,
  expected: string,
): asserts condition {
  if (condition) return
  const sent = [request.method ?? 'GET', request.url, request.body].filter(Boolean).join(' ')
  throw new Violation(sent, expected, `${status} ${text.slice(0, 500)}`)
}

export interface Subject {
  order: ReturnType<typeof orderFor>
  reply: Reply<Body>
  /** The extension's path, under the id that the provider answered with, which may differ from Fly's. */
  path: string
}

export interface CheckSessionOptions {
  /** Added to every provisioning request. */
  fields: Record<string, unknown>
  /** How long an extension may take to become ready. */
  timeout: number
  /** Whether the provider points at the simulator. */
  hasSimulator: boolean
}

export class CheckSession {
  readonly context: Context
  readonly options: CheckSessionOptions
  /** The first reply to a provisioning request, good or bad. */
  first?: Subject
  wasPending = false
  readonly #made = new Set<string>()
  #spare?: Subject

  constructor(context: Context, options: CheckSessionOptions) {
    this.context = context
    this.options = options
  }

  /** The extension that most rules follow through its life. */
  get subject(): Subject {
    if (!this.first?.reply.ok || !this.first.reply.body.id)
      throw new Skip('no extension could be provisioned')
    return this.first
  }

  order(): Subject['order'] {
    return { ...orderFor(this.context, `flyext-check-${newId().slice(0, 8)}`), ...this.options.fields }
  }

  /** Sends a request, and records any extension that it may have made so that `cleanUp` can delete it. */
  async send(request: Reply['request']): Promise<Reply<Body>> {
    const isCreate = request.method === 'POST' && request.url.endsWith('/extensions')
    const sentId: unknown = isCreate ? JSON.parse(request.body ?? '{}').id : undefined
    // The id is recorded before sending, because a request that gets no reply may still have made an
    // extension.
    const isNew = typeof sentId === 'string' && !this.#made.has(sentId)
    if (isNew) this.#made.add(sentId)
    const reply = await send<Body>(request)
    reply.body = Object(reply.body)
    if (isNew && reply.status < 500) this.#made.delete(sentId)
    if (isCreate && reply.ok) this.#made.add(String(reply.body.id ?? sentId))
    return reply
  }

  call(call: Call): Promise<Reply<Body>> {
    return this.send(flyRequest(this.context, call))
  }

  async provision(order: Subject['order'] = this.order()): Promise<Subject> {
    const reply = await this.call({ method: 'POST', path: '/extensions', body: order })
    return { order, reply, path: extensionPath(String(reply.body.id ?? order.id)) }
  }

  /**
   * Lends a spare extension for requests that should be refused. If the rule fails, the spare may have been
   * changed or deleted, so the next rule gets a new one.
   */
  async withSpare(use: (spare: Subject) => Promise<void>): Promise<void> {
    const spare = this.#spare ?? (await this.provision())
    if (!spare.reply.ok) throw new Skip('no extension could be provisioned')
    this.#spare = undefined
    await use(spare)
    this.#spare = spare
  }

  /** Polls as flyctl does, and returns the last reply. */
  async pollUntil(path: string, isDone: (reply: Reply<Body>) => boolean): Promise<Reply<Body>> {
    const get = (): Promise<Reply<Body>> => this.call({ method: 'GET', path })
    const getIfDone = async (): Promise<Reply<Body> | undefined> => [await get()].find(isDone)
    return (await poll(this.options.timeout, getIfDone, POLL_MS)) ?? get()
  }

  /** Returns the ids that could not be deleted. */
  async cleanUp(): Promise<string[]> {
    const left: string[] = []
    for (const id of this.#made) {
      const reply = await this.call({ method: 'DELETE', path: extensionPath(id) }).catch(() => undefined)
      if (!reply?.ok && ![404, 410].includes(reply?.status ?? 0)) left.push(id)
    }
    return left
  }
}

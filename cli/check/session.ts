// What the conformance rules work with: a provider, the extensions made in it, and a way to fail.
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

/** A reply's body, as far as the rules look at it. Any of it may be missing, or of another type. */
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
  /** The provider may answer with an id of its own. */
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

  /** Notes every extension that a request may have made, even one that should have been refused. */
  async send(request: Reply['request']): Promise<Reply<Body>> {
    const isCreate = request.method === 'POST' && request.url.endsWith('/extensions')
    const sentId: unknown = isCreate ? JSON.parse(request.body ?? '{}').id : undefined
    // Unless it is refused, a request that gets no answer may still have made something.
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

  /** An extension for requests that should be refused. If one is let through, the next rule gets another. */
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

import type { PushResult } from '../../billing/usage/push.ts'
import type { BillReply } from '../../fly/bill-reply.ts'
import type { Extension } from '../../fly/replies.ts'
import type { AnyBackend, UsageEvent } from '../../model/backend.ts'
import type { Alert, Notice } from '../../model/notice.ts'
import type { ProviderOptions } from '../../provider.ts'
import type { Duration } from './clock.ts'

export interface TestProviderOptions<Env> extends ProviderOptions<Env, AnyBackend<Env>> {
  /** A local `DB`, and whatever the backend needs. The provider's own settings and queues are supplied. */
  env: Env & { DB: D1Database }
  /**
   * Where the clock is stopped. The default is the first moment of next month, in UTC. With `'running'` it is the
   * real time, and goes on, which a real server needs if requests are signed with the time.
   */
  now?: string | number | Date
}

/** Fields of Fly's request, such as `plan`, `name`, `read_regions` or `organization_id`. */
export type FlyFields = Record<string, unknown>

export type ReadyExtension = Extension & { config: Record<string, string> }

/** Each call resolves once the work that it started is done. One that is refused throws the provider's message. */
export interface TestProvider {
  /** Orders an extension as Fly does, and moves the clock until it is ready. Throws with the cause if it fails. */
  provision(fields?: FlyFields): Promise<ReadyExtension>
  /** Changes an extension as Fly does, and waits as `provision` does. */
  update(id: string, fields: FlyFields): Promise<ReadyExtension>
  get(id: string): Promise<Extension>
  /** Deletes an extension as Fly does, and moves the clock until `destroy` has succeeded, or it is cut off and kept. */
  delete(id: string): Promise<void>
  /** Sends one of Fly's events. */
  sendEvent(type: string, data: object): Promise<void>
  /** By default, every charge since the clock started. */
  bill(query?: { from?: string; to?: string; organization_id?: string }): Promise<BillReply>

  /** Sends any request, as a customer's app would. It never throws for a status. */
  fetch(url: string, init?: RequestInit): Promise<Response>
  /** Calls the operator's API. `path` is what follows /admin. */
  admin<Reply = unknown>(method: string, path: string, body?: object): Promise<Reply>
  /** These two are the provider's methods of the same names. */
  refresh(id: string): Promise<boolean>
  recordUsage(events: readonly UsageEvent[]): Promise<PushResult>

  /** Moves the clock, and runs the queues and the sweep on the way. */
  advance(by: Duration): Promise<void>

  /** What has gone out so far, oldest first. A webhook is the body that Fly got. */
  webhooks: Record<string, unknown>[]
  notices: Notice[]
  alerts: Alert[]
  logs: Record<string, unknown>[]

  /** Gives the real clock back. `using` calls it for you. */
  stop(): void
  [Symbol.dispose](): void
}

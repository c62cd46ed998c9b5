// What a vendor writes. docs/backends.md walks through it.
import type { Hono, MiddlewareHandler } from 'hono'
import type { Child } from 'hono/jsx'
import type { Logger } from '../lib/log.ts'
import type { Plan } from './plan.ts'

/**
 * Creates and removes what you sell. `Env` is your Worker's own bindings.
 *
 * Any call may be repeated or cut short, so each must be safe to run again. A thrown error is a passing
 * failure, which is retried with backoff.
 */
export interface Backend<Env = object> {
  /** By id. The first that is not retired is the default. */
  plans: Record<string, Plan>
  /** Bindings and settings without which the provider refuses to run. */
  requires?: readonly string[]
  /** Options that Fly sends at the top level of a request, rather than inside `options`. */
  flatOptions?: readonly string[]
  /** How long a resource may stay pending. Ten minutes by default. */
  deadlineSeconds?: number
  /** How often to read `usage` when it arises somewhere other than a `metered` route. */
  usageIntervalSeconds?: number

  /** Returns the reason, in words for the customer, to refuse a new or changed resource. */
  validate?(wanted: Spec, context: ChangeContext<Env>): string | undefined | Promise<string | undefined>
  /** Chooses the final config before the resource exists, and again at each rotation. No side effects. */
  credentials(spec: Spec, context: CredentialsContext<Env>): Credentials | Promise<Credentials>
  /** The part of `converge` that should happen before Fly gets its reply, if time allows. */
  reserve?(resource: Resource, context: StepContext<Env>): Promise<void>
  /** Takes a step toward what `resource` describes. */
  converge(resource: Resource, context: StepContext<Env>): Promise<Outcome>
  /** Removes whatever exists, which may be nothing. Throws until all of it is gone. */
  destroy(resource: Resource, context: StepContext<Env>): Promise<void>
  /** Running totals per day, from `since` on. Only growth since the last reading is billed. */
  usage?(resource: Resource, context: StepContext<Env> & { since: string }): Promise<UsageReading[]>

  /** Hears each new event from Fly, at most once. One about a reported Machine also prompts `converge`. */
  onEvent?(event: FlyEvent, context: BackendContext<Env>): void | Promise<void>
  /** Your service's own HTTP API, served under each resource's `serviceUrl`. */
  routes?(guard: Guard<Env>): Hono<ServiceEnv<Env>>
  /** Shown on the dashboard to every member, once the resource has been ready. */
  panel?(resource: Resource, context: PanelContext<Env>): Child | Promise<Child>
}

/** What the customer asked for. */
export interface Spec {
  /** Fly's id: the only key. */
  id: string
  organizationId: string
  /** A label, which may change and need not be unique. */
  name: string
  plan: string
  primaryRegion?: string
  readRegions: string[]
  /** The Flycast address on the customer's network. */
  ipAddress?: string
  options: Record<string, unknown>
}

export interface Credentials {
  /** Becomes the secrets of the customer's app. */
  config: Record<string, string>
  /** Sealed like the config, but never shown. */
  secrets?: Record<string, string>
  /** The Fly app that Flycast traffic goes to. A rotation cannot change it. */
  flyAppName?: string
}

export interface Resource extends Spec, Credentials {
  secrets: Record<string, string>
  /** Secrets from before a rotation, which must keep working for as long as they are listed. */
  retiringSecrets: Record<string, string>[]
  /** Unix milliseconds. */
  createdAt: number
  /** Rises with every change, rotation and retry. */
  generation: number
  /** Rises only when an admin or the operator asks for a retry, which may be taken as consent. */
  retries: number
  status: 'pending' | 'ready' | 'error' | 'deleting'
  /** The last `memo` that `converge` returned. */
  memo?: unknown
}

export type Outcome = ({ status: 'ready' | 'pending' } | { status: 'error'; message: string }) & {
  /** Without it, a pending resource is polled with backoff, and any other rests until something happens. */
  lookAgainInSeconds?: number
  /** JSON to keep, sealed. It can be lost with a step, so never rely on it alone to find what you made. */
  memo?: unknown
  /** All of the resource's Fly Machines, so that their events find it. */
  machineIds?: string[]
}

export interface UsageReading {
  /** A UTC date, as YYYY-MM-DD. */
  day: string
  meter: string
  /** All that was used on that day so far: a whole number. */
  total: number
}

export interface FlyEvent {
  source: string
  id: string
  /** Such as `io.fly.machine.started`. Fly may not have signed it: take it as a hint. */
  type: string
  machineId?: string
  data: unknown
}

export interface BackendContext<Env> {
  env: Env
  log: Logger
}

export interface StepContext<Env> extends BackendContext<Env> {
  /** Aborts when the step has had its 20 seconds. Pass it to `fetch`. */
  signal: AbortSignal
}

export interface PanelContext<Env> extends BackendContext<Env> {
  /** Of the page, so that a panel can have a form with `method="get"`. */
  query: URLSearchParams
  isAdmin: boolean
}

export interface ChangeContext<Env> extends BackendContext<Env> {
  /** The resource as it is, unless this is a new one. */
  current?: Resource
}

export interface CredentialsContext<Env> extends ChangeContext<Env> {
  /** Where this resource's `routes` are served. */
  serviceUrl: string
  /** Mints a token that passes this resource's guards and nothing else. Rotation and deletion retire it. */
  mintToken(name: string): Promise<string>
}

export interface ServiceEnv<Env> {
  Bindings: Env & object
  Variables: { resource: Resource }
}

export interface Operation {
  /** What exec tokens call it, such as `logs ingest`. */
  command: string
  /** Read, write, create, delete or control. A readonly token allows only `r`. */
  action: 'r' | 'w' | 'c' | 'd' | 'C'
  /** Whether it adds to `usage`. Usage is collected only from resources that are in use. */
  metered?: boolean
}

/** Makes middleware that lets through only a token that allows the operation, and sets `c.var.resource`. */
export type Guard<Env> = (operation: Operation) => MiddlewareHandler<ServiceEnv<Env>>

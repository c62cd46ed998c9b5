// What a vendor writes. docs/reference/backend.md describes each member.

import type { Hono, MiddlewareHandler } from 'hono'
import type { Child } from 'hono/jsx'
import type { Logger } from '../lib/log.ts'
import type { Customer } from './account.ts'
import type { Plan } from './plan.ts'

/**
 * Creates and removes what you sell, with credentials that it chooses itself. `Env` is your Worker's own bindings.
 *
 * Any call may be repeated or cut short, so each must be safe to run again. A thrown error is a passing
 * failure, which is retried with backoff.
 */
export interface Backend<Env = object> extends BackendMembers<Env, unknown> {
  /** Chooses the final config before the resource exists, and again at each rotation. No side effects. */
  credentials(spec: Spec, context: CredentialsContext<Env>): Credentials | Promise<Credentials>
  /** The part of `converge` that should happen before Fly gets its reply, if time allows. */
  reserve?(resource: Resource, context: StepContext<Env>): Promise<void>
  /** Makes the POST fail, as it would for a `create`, unless `reserve` returns within 3.5 seconds. */
  requiresReserve?: boolean
}

/** A backend for a system that issues its own credentials: it has `create` in place of `credentials`. */
export interface IssuingBackend<Env = object> extends BackendMembers<Env, { customer: Customer }> {
  /**
   * Runs inside Fly's POST, and has 3.5 seconds. If that POST fails, `destroy` follows, and `create` may run
   * again before or after it: so look for what exists under `resource.id` first. The config is still empty.
   */
  create(resource: Resource, context: IssuingContext<Env>): Promise<Created>
}

export type AnyBackend<Env = object> = Backend<Env> | IssuingBackend<Env>

export const isIssuing = <Env>(backend: AnyBackend<Env>): backend is IssuingBackend<Env> =>
  'create' in backend && typeof backend.create === 'function'

/** What both kinds have. `More` is added to the contexts that carry a customer. */
interface BackendMembers<Env, More> {
  /** By id. The first that an organization may choose is its default. */
  plans: Record<string, Plan>
  /** Bindings and settings without which the provider refuses to run. */
  requires?: readonly string[]
  /** Options that Fly sends at the top level of a request, rather than inside `options`. */
  flatOptions?: readonly string[]
  /** How long a resource may stay pending. Ten minutes by default. */
  deadlineSeconds?: number
  /** How often to read `usage` when it arises somewhere other than a `metered` route. */
  usageIntervalSeconds?: number
  /** Lets customers limit their spending. Set it only if usage stops while a resource `isOverSpendingLimit`. */
  enforcesSpendingLimit?: boolean
  /** `destroy` waits this long, so that a deletion can be undone. Set it only if `converge` honours `suspension`. */
  keepDeletedDays?: number

  /** Returns the reason, in words for the customer, to refuse a new or changed resource. */
  validate?(
    wanted: Spec,
    context: ChangeContext<Env> & More,
  ): string | undefined | Promise<string | undefined>
  /**
   * Returns the reason, in words for the customer, to refuse a deletion, such as a bucket that is not empty.
   * It has three seconds. If it throws or takes longer, nothing is deleted. The operator's deletions skip it.
   */
  validateDeletion?(
    resource: Resource,
    context: StepContext<Env> & More,
  ): string | undefined | Promise<string | undefined>
  /**
   * Issues new credentials and leaves the old ones working: `converge` ends those once they are no longer in
   * `retiringSecrets`. It is repeated until a result is stored, so `converge` should end unknown ones too.
   */
  rotate?(resource: Resource, context: IssuingContext<Env>): Promise<Credentials>
  /** Takes a step toward what `resource` describes. */
  converge(resource: Resource, context: StepContext<Env> & More): Promise<Outcome>
  /** Removes whatever exists, which may be nothing. Throws until all of it is gone. */
  destroy(resource: Resource, context: StepContext<Env> & More): Promise<void>
  /** Running totals per day from `since` on, or lifetime counters. Only growth since the last reading is billed. */
  usage?(
    resource: Resource,
    context: StepContext<Env> & More & { since: string },
  ): Promise<(UsageReading | LifetimeReading)[]>

  /** Hears each new event from Fly, at most once. One about a reported Machine also prompts `converge`. */
  onEvent?(event: FlyEvent, context: BackendContext<Env>): void | Promise<void>
  /** Your service's own HTTP API, served under each resource's `serviceUrl`. */
  routes?(guard: Guard<Env>): Hono<ServiceEnv<Env>>
  /** Shown on the dashboard to every member, once the resource has been ready. */
  panel?(resource: Resource, context: PanelContext<Env> & More): Child | Promise<Child>
  /** The URL that signs a member in to your own console. Undefined sends them to our dashboard. */
  signIn?(context: SignInContext<Env>): Promise<string | undefined>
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

export interface Created extends Credentials {
  /** If your system gave it another name than the one that was asked for. */
  name?: string
  /** For the first `converge`, as in an Outcome. */
  memo?: unknown
}

export interface Resource extends Spec, Credentials {
  secrets: Record<string, string>
  /** Secrets from before a rotation, which must keep working for as long as they are listed. */
  retiringSecrets: Record<string, string>[]
  /** Unix milliseconds. */
  createdAt: number
  /** When it was first ready, or imported. From then on, whatever is missing may have held the customer's data. */
  readyAt?: number
  /** Rises with every change, rotation and retry. */
  generation: number
  /** Rises only when an admin or the operator asks for a retry, which may be taken as consent. */
  retries: number
  /** A suspended resource is in `error`. */
  status: 'pending' | 'ready' | 'error' | 'deleting'
  /** Fly or the customer has asked for `plan`, and it has not run yet. Otherwise your console may choose it. */
  isPlanRequested?: boolean
  /** Why the operator has suspended it, or that it is deleted. Cut the customer's access for as long as this is set. */
  suspension?: string
  /** It is deleted, and `destroy` follows at this time unless it is restored. Keep its data. */
  keptUntil?: number
  /** Its organization has reached its spending limit. Stop metered use, since you cannot charge for it. */
  isOverSpendingLimit?: boolean
  /** The last `memo` that `converge` returned. */
  memo?: unknown
}

export type Outcome = (
  | { status: 'pending' }
  | {
      status: 'ready'
      /** When your system has changed them, these replace the whole config, the plan and all options. */
      config?: Record<string, string>
      plan?: string
      options?: Record<string, unknown>
      /** Fly sees the status `sleeping`. The resource is billed and served as usual. */
      isSleeping?: boolean
    }
  | { status: 'error'; message: string }
  /** It pays no plan charge, and refuses its `routes`, until it is `ready` again. */
  | { status: 'suspended'; message: string }
  /** It was deleted in your system. That deletes it here and at Fly for good, unless too many others are gone too. */
  | { status: 'gone' }
) & {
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

export interface LifetimeReading {
  meter: string
  /** A whole number that has counted up since the resource, or its server, started. It may restart from 0. */
  lifetime: number
  day?: never
  total?: never
}

/** Usage that your system pushes, as it would to a billing service. */
export interface UsageEvent {
  /** Counts once within 35 days, whichever resource it is for. */
  id: string
  resource_id: string
  meter: string
  /** A whole number, 0 or more. */
  quantity: number
  /** When it was used: ISO 8601 with an offset, or Unix seconds or milliseconds. By default, now. */
  time?: string | number | Date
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

interface CustomerContext<Env> extends BackendContext<Env> {
  /** The provider always gives it. It is optional so that a backend can call another with a context of its own. */
  customer?: Customer
}

export interface StepContext<Env> extends CustomerContext<Env> {
  /** Aborts when the call's time is up: 20 seconds for `converge` and `destroy`, 8 for `usage` and `rotate`. Pass it to `fetch`. */
  signal: AbortSignal
  /** In `converge`: keeps a change of yours, such as a new image, to a few resources until it has worked. */
  rollout?(change: string): Rollout
}

export interface Rollout {
  /** True for the first three live resources that ask, and for all once it has succeeded on three. */
  mayStart(): Promise<boolean>
  /** Also frees this resource's place for another. */
  succeeded(): Promise<void>
}

/** What the provider gives every step. */
export type CoreContext<Env = object> = StepContext<Env> & { customer: Customer }

/** The same, before a call has been given its time limit. */
export type CallContext = Omit<CoreContext, 'signal'>

export interface PanelContext<Env> extends CustomerContext<Env> {
  /** Of the page, so that a panel can have a form with `method="get"`. */
  query: URLSearchParams
  isAdmin: boolean
}

export interface ChangeContext<Env> extends CustomerContext<Env> {
  /** The resource as it is, unless this is a new one. */
  current?: Resource
}

export interface CredentialsContext<Env> extends ChangeContext<Env>, ServiceAccess {}

export interface IssuingContext<Env> extends StepContext<Env>, ServiceAccess {
  customer: Customer
}

export interface SignInContext<Env> extends BackendContext<Env> {
  customer: Customer
  /** Absent when the member came for the organization. */
  resource?: Resource
  /** Aborts after eight seconds. */
  signal: AbortSignal
}

export interface ServiceAccess {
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

export const canRotate = <Env>(backend: AnyBackend<Env>): boolean =>
  backend.rotate !== undefined || !isIssuing(backend)

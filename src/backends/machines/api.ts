// The part of Fly's Machines API that this backend uses.
import * as z from 'zod/mini'
import { MINUTE, retryAfterOf, SECOND } from '../../lib/time.ts'
import { baseUrl } from '../../lib/url.ts'
import type { Resource, StepContext } from '../../public.ts'
import { OperatorFault, RetryLater } from '../../public.ts'
import { authorizationFor, tokenFault } from './api-token.ts'
import { FlyError } from './errors.ts'

/** A new app may answer 401 for this long. Fly's own client waits the same time. */
const NEW_APP_TIME = MINUTE

export interface MachinesEnv {
  /** From `fly tokens create org`. */
  FLY_API_TOKEN: string
  /** The slug of the organization that owns the apps. */
  FLY_ORG: string
  FLY_MACHINES_URL?: string
}

const exit = z.nullish(
  z.object({
    exit_code: z.nullish(z.number()),
    oom_killed: z.nullish(z.boolean()),
    requested_stop: z.nullish(z.boolean()),
  }),
)

export const appSchema = z.object({ network: z.string() })

export const volumeSchema = z.object({
  id: z.string(),
  name: z.string(),
  region: z.string(),
  state: z.string(),
  size_gb: z.number(),
  attached_machine_id: z.nullish(z.string()),
})

export const machineSchema = z.object({
  id: z.string(),
  name: z.string(),
  region: z.string(),
  state: z.string(),
  host_status: z.nullish(z.string()),
  /** Null while the Machine's host is unreachable. */
  config: z.nullish(
    z.object({
      metadata: z.nullish(z.record(z.string(), z.string())),
      init: z.nullish(z.object({ cmd: z.nullish(z.array(z.string())) })),
    }),
  ),
  checks: z.nullish(z.array(z.object({ status: z.string() }))),
  /** Newest first. */
  events: z.nullish(
    z.array(
      z.object({
        type: z.string(),
        timestamp: z.number(),
        request: z.nullish(
          z.object({ exit_event: exit, MonitorEvent: z.nullish(z.object({ exit_event: exit })) }),
        ),
      }),
    ),
  ),
})

export type Volume = z.output<typeof volumeSchema>
export type Machine = z.output<typeof machineSchema>

/** `path` is under `/v1/apps`. With a schema, the reply is checked against it and returned. */
export type CallFly = <T = undefined>(
  method: string,
  path: string,
  options?: { body?: object; reply?: z.ZodMiniType<T> },
) => Promise<T>

export const flyCaller =
  ({ createdAt }: Resource, { env, signal }: StepContext<MachinesEnv>): CallFly =>
  async <T>(
    method: string,
    path: string,
    { body, reply }: { body?: object; reply?: z.ZodMiniType<T> } = {},
  ): Promise<T> => {
    const base = baseUrl.safeParse(env.FLY_MACHINES_URL ?? 'https://api.machines.dev').data
    if (!base) throw new OperatorFault('FLY_MACHINES_URL must be an https URL')
    const response = await fetch(`${base}/v1/apps${path}`, {
      method,
      headers: {
        Authorization: await authorizationFor(env.FLY_API_TOKEN, method),
        'Content-Type': 'application/json',
      },
      body: JSON.stringify(body),
      redirect: 'manual',
      signal,
    })
    const json: unknown = await response.json().catch(() => undefined)
    if (response.ok) return reply?.parse(json) as T
    const error = new FlyError(response.status, Object(json))
    const isAboutNewApp = path.startsWith('/') && Date.now() - createdAt < NEW_APP_TIME
    if (error.status === 401 && isAboutNewApp) throw new RetryLater('the app is not visible yet', 2)
    if (error.kind === 'unauthorized') throw tokenFault(env.FLY_API_TOKEN, `${error.status} ${error.message}`)
    if (error.status === 429)
      throw new RetryLater('rate limited by Fly', (retryAfterOf(response) ?? 2 * SECOND) / SECOND)
    if (error.kind === 'machineLimit')
      throw new OperatorFault(`FLY_ORG may have no more Machines: ${error.message}`)
    throw error
  }

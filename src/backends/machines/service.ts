// The service that a vendor describes, and the checks on it that need no call to Fly.

import type { Plan, Resource, Spec, StepContext } from '../../public.ts'
import type { Memo } from './memo.ts'

const LONGEST_STOP_SECONDS = 300

export interface MachinesPlan extends Plan {
  guest: { cpu_kind: 'shared' | 'performance'; cpus: number; memory_mb: number }
  /** Set it in every plan or in none: Fly cannot add a volume to a Machine, or take one away. */
  volumeGb?: number
  /** How many replicas the plan allows. None by default. */
  limits?: { read_regions?: number } & Record<string, number>
}

/** A public name of yours for each resource, which resolves to its Flycast address. */
export interface MachinesDns<Env = object> {
  /** It goes into the config, so it must be the same each time. `appName` is unique, and fit for a DNS label. */
  name(details: { appName: string; address: string }): string
  /** Makes or updates the record, before the resource is ready. Leave it out if a wildcard zone resolves the name. */
  publish?(record: { name: string; address: string }, context: StepContext<Env>): Promise<void>
  /** Removes the record, which may not exist. */
  remove?(record: { name: string; address: string }, context: StepContext<Env>): Promise<void>
}

export interface MachinesService<Secret extends string = string, Env = object> {
  /** Starts the name of each Fly app, to which a random part is added. */
  appPrefix: string
  image: string
  /** Replaces the image's CMD. It sees the secrets, and ROLE, PRIMARY_REGION and PRIMARY_HOST. */
  command?: string[]
  /** Further variables for each Machine. They are not secret. */
  env?(spec: Spec): Record<string, string>
  /** TCP ports on the Flycast address. Fly sends a connection to the nearest Machine that serves its port. */
  ports: { port: number; internalPort?: number; primaryOnly?: boolean }[]
  /** Whether a connection starts a Machine that was stopped or suspended. False by default. */
  autostart?: boolean
  /** How a Machine is told to stop, and how long it has. Fly's defaults are SIGINT and 5 seconds. */
  stopConfig?: {
    signal?: 'SIGHUP' | 'SIGINT' | 'SIGQUIT' | 'SIGKILL' | 'SIGUSR1' | 'SIGUSR2' | 'SIGTERM'
    timeoutSeconds?: number
  }
  /** Where a volume is mounted. `/data` by default. */
  mountPath?: string
  /** Each is generated, in hex. After a rotation, `<NAME>_RETIRING` lists old values that must still work. */
  secrets: readonly Secret[]
  plans: Record<string, MachinesPlan>
  dns?: MachinesDns<Env>
  /** For this long after a deletion its Machines are only stopped, so that the operator can restore it. */
  keepDeletedDays?: number
  /** The customer's config. `host` is the `dns` name, or else the Flycast address, in brackets if it is IPv6. */
  config(details: { host: string; secrets: Record<Secret, string>; spec: Spec }): Record<string, string>
}

export function assertValidService({ appPrefix, ports, plans, secrets, stopConfig }: MachinesService): void {
  if (!/^[a-z][a-z0-9-]{0,29}$/.test(appPrefix)) {
    throw new TypeError('appPrefix must be up to 30 lower-case letters, digits and dashes')
  }
  if (ports.length === 0) throw new TypeError('ports must not be empty')
  if (!secrets.every((name) => /^[A-Z_][A-Z0-9_]*$/.test(name)))
    throw new TypeError('secrets must be NAMED_LIKE_THIS')
  if (new Set(Object.values(plans).map(({ volumeGb }) => volumeGb === undefined)).size > 1) {
    throw new TypeError('volumeGb must be set in every plan or in none')
  }
  const { timeoutSeconds = 1 } = stopConfig ?? {}
  if (!Number.isInteger(timeoutSeconds) || timeoutSeconds < 1 || timeoutSeconds > LONGEST_STOP_SECONDS) {
    throw new TypeError(`stopConfig.timeoutSeconds must be a whole number from 1 to ${LONGEST_STOP_SECONDS}`)
  }
}

/** The cast is safe, because the provider runs no step for a resource whose plan is not declared. */
export const planOf = ({ plans }: MachinesService, { plan }: Spec): MachinesPlan =>
  plans[plan] as MachinesPlan

/** The regions that each need one Machine, the primary region first. */
export const regionsOf = ({ primaryRegion = '', readRegions }: Spec): string[] => [
  ...new Set([primaryRegion, ...readRegions]),
]

export function refusalOf(
  { plans }: MachinesService,
  wanted: Spec,
  current: Resource | undefined,
): string | undefined {
  if (!wanted.primaryRegion) return 'primary_region is required: choose the region that your app writes from.'
  if (!wanted.ipAddress) return 'ip_address is required: this extension is reached over Flycast.'
  const { label = wanted.plan, volumeGb = 0, limits } = plans[wanted.plan] ?? {}
  const allowed = limits?.read_regions ?? 0
  if (regionsOf(wanted).length - 1 > allowed) {
    return `read_regions may name ${allowed} besides the primary region on the ${label} plan.`
  }
  if (!current) return undefined
  if (wanted.primaryRegion !== current.primaryRegion) {
    return `primary_region cannot change: the data is in ${current.primaryRegion}. Create a new extension instead.`
  }
  if (wanted.ipAddress !== current.ipAddress) return 'ip_address cannot change: it is part of the config.'
  // If an upgrade failed before any volume grew, the customer may still go back to the smaller plan.
  const existing = current.status === 'error' ? (current.memo as Memo | undefined)?.volumeGb : undefined
  const least = existing ?? plans[current.plan]?.volumeGb ?? 0
  if (volumeGb < least)
    return `The ${label} plan has ${volumeGb} GB, and a volume cannot shrink from ${least} GB.`
}

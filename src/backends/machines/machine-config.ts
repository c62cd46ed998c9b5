// The config that a region's Machine should have.
import { hashOf } from '../../lib/secrets.ts'
import type { Resource } from '../../public.ts'
import type { Volume } from './api.ts'
import type { Software } from './memo.ts'
import { type MachinesService, planOf } from './service.ts'

export interface MachineConfig {
  /** `fingerprint` covers the secrets, the volume's size, and all of the config but the volume's id. */
  metadata: { fingerprint: string; image: string }
  [field: string]: unknown
}

interface Placement {
  region: string
  software: Software
  volume: Volume | undefined
}

// Only a `readiness` check makes Fly Proxy stop sending connections to a failing Machine.
const CHECK = { kind: 'readiness', type: 'tcp', interval: '10s', timeout: '2s', grace_period: '5s' }

const digestOf = async (...parts: unknown[]): Promise<string> =>
  (await hashOf(JSON.stringify(parts))).slice(0, 32)

/** The secrets to set on the Fly app. A null value removes that secret. */
export const appSecretsOf = ({ secrets, retiringSecrets }: Resource): Record<string, string | null> =>
  Object.fromEntries(
    Object.entries(secrets).flatMap(([name, value]) => [
      [name, value],
      [`${name}_RETIRING`, retiringSecrets.flatMap((old) => old[name] ?? []).join(' ') || null],
    ]),
  )

/**
 * A digest of the plan, options and secrets. It changes when the customer asks for something, not on a
 * deploy.
 */
export const specDigestOf = (resource: Resource): Promise<string> =>
  digestOf(resource.plan, resource.options, appSecretsOf(resource))

/** Fly uses only one service for each internal port, so that service must list all the external ports. */
function servicesOf({ ports, autostart = false }: MachinesService, isPrimary: boolean): object[] {
  const served = ports.filter(({ primaryOnly }) => isPrimary || !primaryOnly)
  const byInternalPort = Map.groupBy(served, ({ port, internalPort = port }) => internalPort)
  return [...byInternalPort].map(([internalPort, outside]) => ({
    protocol: 'tcp',
    internal_port: internalPort,
    ports: outside.map(({ port }) => ({ port })),
    autostart,
    autostop: 'off',
  }))
}

const checksOf = ({ ports }: MachinesService): object =>
  Object.fromEntries(
    ports.map(({ port, internalPort = port }) => [`port-${internalPort}`, { ...CHECK, port: internalPort }]),
  )

function stopConfigOf({ stopConfig }: MachinesService): object | undefined {
  if (!stopConfig) return undefined
  const { signal, timeoutSeconds } = stopConfig
  return { signal, timeout: timeoutSeconds === undefined ? undefined : `${timeoutSeconds}s` }
}

export async function machineConfig(
  service: MachinesService,
  resource: Resource,
  { region, software: { image, command }, volume }: Placement,
): Promise<MachineConfig> {
  const isPrimary = region === resource.primaryRegion
  const path = service.mountPath ?? '/data'
  const config = {
    image,
    guest: planOf(service, resource).guest,
    init: command?.length ? { cmd: command } : undefined,
    env: {
      ...service.env?.(resource),
      ROLE: isPrimary ? 'primary' : 'replica',
      PRIMARY_REGION: resource.primaryRegion,
      PRIMARY_HOST: `${resource.primaryRegion}.${resource.flyAppName}.internal`,
    },
    services: servicesOf(service, isPrimary),
    checks: checksOf(service),
    stop_config: stopConfigOf(service),
  }
  // A running Machine sees new secrets, and may see a larger volume, only after an update.
  // The volume's id is left out, because Fly changes it when it moves the Machine to another host.
  const fingerprint = await digestOf(config, appSecretsOf(resource), volume && [path, volume.size_gb])
  return { ...config, mounts: volume && [{ volume: volume.id, path }], metadata: { fingerprint, image } }
}

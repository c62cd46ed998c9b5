import { hashOf } from '../../lib/secrets.ts'
import type { Resource } from '../../public.ts'
import type { Volume } from './api.ts'
import type { MachinesPlan, MachinesService } from './service.ts'

export interface MachineConfig {
  /** `fingerprint` covers the rest of the config, the secrets and the volume's size. */
  metadata: { fingerprint: string; image: string; left_stopped?: string }
  [field: string]: unknown
}

/** The app's secrets. Null removes one. */
export const appSecretsOf = ({ secrets, retiringSecrets }: Resource): Record<string, string | null> =>
  Object.fromEntries(
    Object.entries(secrets).flatMap(([name, value]) => [
      [name, value],
      [`${name}_RETIRING`, retiringSecrets.flatMap((old) => old[name] ?? []).join(' ') || null],
    ]),
  )

export async function machineConfig(
  service: MachinesService,
  resource: Resource,
  region: string,
  volume: Volume | undefined,
): Promise<MachineConfig> {
  const { guest } = service.plans[resource.plan] as MachinesPlan
  const isPrimary = region === resource.primaryRegion
  const check = { type: 'tcp', interval: '10s', timeout: '2s', grace_period: '5s' }
  const config = {
    image: service.image,
    guest,
    init: service.command && { cmd: service.command },
    env: {
      ...service.env?.(resource),
      ROLE: isPrimary ? 'primary' : 'replica',
      PRIMARY_REGION: resource.primaryRegion,
      PRIMARY_HOST: `${resource.primaryRegion}.${resource.flyAppName}.internal`,
    },
    mounts: volume && [{ volume: volume.id, path: service.mountPath ?? '/data' }],
    services: service.ports
      .filter(({ primaryOnly }) => isPrimary || !primaryOnly)
      .map(({ port, internalPort = port }) => ({
        protocol: 'tcp',
        internal_port: internalPort,
        ports: [{ port }],
      })),
    checks: Object.fromEntries(
      service.ports.map(({ port, internalPort = port }) => [
        `port-${internalPort}`,
        { ...check, port: internalPort },
      ]),
    ),
  }
  // A running Machine sees new secrets, and may see a larger volume, only after an update.
  const fingerprint = (await hashOf(JSON.stringify([config, appSecretsOf(resource), volume?.size_gb]))).slice(
    0,
    32,
  )
  return { ...config, metadata: { fingerprint, image: service.image } }
}

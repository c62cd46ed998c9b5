// Sells a container image, run on Fly Machines. The package's `fly-extension-provider/machines` entry.

import { randomHex } from '../../lib/secrets.ts'
import type { Backend, Credentials, Outcome } from '../../public.ts'
import { Refusal } from '../../public.ts'
import type { MachinesEnv } from './api.ts'
import { createApp, destroyApp, NAME_TAKEN } from './app.ts'
import { converge } from './converge.ts'
import { assertValidService, type MachinesService, refusalOf } from './service.ts'

export type { MachinesEnv } from './api.ts'
export type { MachinesDns, MachinesPlan, MachinesService } from './service.ts'

/**
 * Needs the settings FLY_API_TOKEN and FLY_ORG. examples/valkey is a whole service.
 * @example machinesBackend({ appPrefix: 'cache', image, ports: [{ port: 6379 }], secrets: ['PASSWORD'], plans, config })
 */
export function machinesBackend<const Secret extends string, Env = object>(
  service: MachinesService<Secret, Env>,
): Backend<MachinesEnv & Env> {
  const { dns } = service
  // Only `dns` depends on the type of the vendor's settings.
  const definition: Omit<MachinesService<Secret, Env>, 'dns'> = service
  assertValidService(definition)
  const recordOf = (appName = '', address = ''): { name: string; address: string } => ({
    name: dns?.name({ appName, address }) ?? (address.includes(':') ? `[${address}]` : address),
    address,
  })
  return {
    plans: service.plans,
    requires: ['FLY_API_TOKEN', 'FLY_ORG'],
    keepDeletedDays: service.keepDeletedDays,
    validate: (wanted, { current }) => refusalOf(definition, wanted, current),

    credentials(spec, { current }): Credentials {
      const secrets = Object.fromEntries(service.secrets.map((name) => [name, randomHex(24)])) as Record<
        Secret,
        string
      >

      // App names are global at Fly. A random name can be stored before the app exists, so no app is ever
      // untracked.
      const flyAppName = current?.flyAppName ?? `${service.appPrefix}-${randomHex(8)}`
      const host = recordOf(flyAppName, spec.ipAddress).name
      return { config: service.config({ host, secrets, spec }), secrets, flyAppName }
    },

    // Only our reply to the POST can bind the Flycast address to the app, so the POST must fail without the
    // app.
    requiresReserve: true,
    async reserve(resource, context): Promise<void> {
      if ((await createApp(resource, context)) === 'foreign') throw new Refusal(NAME_TAKEN)
    },
    async converge(resource, context): Promise<Outcome> {
      const outcome = await converge(definition, resource, context)
      const becomesReady = outcome.status === 'ready' && resource.status !== 'ready'
      if (becomesReady) await dns?.publish?.(recordOf(resource.flyAppName, resource.ipAddress), context)
      return outcome
    },
    async destroy(resource, context): Promise<void> {
      await destroyApp(resource, context)
      await dns?.remove?.(recordOf(resource.flyAppName, resource.ipAddress), context)
    },
  }
}

import type { Resource } from '../../model/backend.ts'
import { machinesApi } from './api.ts'
import { mintOrgToken, SIMULATED_ORG } from './gate.ts'
import { Platform } from './platform.ts'

export interface SimulatedMachines {
  /** The settings that the machines backend needs. */
  env: { FLY_API_TOKEN: string; FLY_ORG: string; FLY_MACHINES_URL: string }
  /** Answers the backend's calls. Put it in the place of the global `fetch`. */
  fetch: typeof fetch
  /** A resource's app, Machines and volumes, for `backendContract`. */
  inventory(resource: Pick<Resource, 'flyAppName'>): unknown[]
}

/**
 * Fly's Machines API in memory, written from its spec. It runs no image.
 * @example vi.stubGlobal('fetch', (await simulateMachines()).fetch)
 */
export async function simulateMachines(): Promise<SimulatedMachines> {
  const platform = new Platform()
  const api = machinesApi(platform)
  return {
    env: {
      FLY_API_TOKEN: await mintOrgToken(),
      FLY_ORG: SIMULATED_ORG,
      FLY_MACHINES_URL: 'https://machines.test',
    },
    fetch: async (input, init) => api.fetch(new Request(input, init)),
    inventory: ({ flyAppName }) =>
      platform.apps
        .filter(({ name }) => name === flyAppName)
        .flatMap((app) => [app, ...app.machines, ...app.volumes]),
  }
}

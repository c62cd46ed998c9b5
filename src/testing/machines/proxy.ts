// Where Fly Proxy sends a connection to an app's Flycast address.
import type { App, Machine, Platform, Service } from './platform.ts'

export interface Target {
  machine: Machine
  service: Service
}

/**
 * Fly uses one service for each protocol and internal port. Its docs do not say which, so this takes the
 * last.
 */
export function servicesOf({ config }: Machine): Service[] {
  const byPort = new Map(
    config.services?.map((service) => [`${service.internal_port}/${service.protocol}`, service]),
  )
  return [...byPort.values()]
}

function isInPool(platform: Platform, { machine, service }: Target): boolean {
  if (machine.isCordoned) return false
  if (machine.state === 'stopped' || machine.state === 'suspended') return service.autostart ?? true
  const hasReadinessCheck = Object.values(machine.config.checks ?? {}).some(
    ({ kind }) => kind === 'readiness',
  )
  return hasReadinessCheck ? platform.passesChecks(machine) : machine.state === 'started'
}

/**
 * Routes a connection, preferably to a Machine in the caller's region. A stopped or suspended target is
 * started.
 */
export function connect(platform: Platform, app: App, port: number, region: string): Target | undefined {
  const pool = app.machines
    .flatMap((machine) => servicesOf(machine).map((service) => ({ machine, service })))
    .filter(({ service }) => service.ports.some((outside) => outside.port === port))
    .filter((target) => isInPool(platform, target))
  const target = pool.find(({ machine }) => machine.region === region) ?? pool[0]
  if (target && target.machine.state !== 'started') platform.move(target.machine, 'starting', 'started')
  return target
}

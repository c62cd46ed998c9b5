// The state of a pretend Fly platform, and how it changes with time. It runs no containers.

export interface MachineConfig {
  image?: string
  guest?: object
  env?: Record<string, string>
  metadata?: Record<string, string>
  mounts?: { volume: string; path: string }[]
  checks?: Record<string, object>
}

export interface Machine {
  id: string
  name: string
  region: string
  state: string
  host_status: 'ok' | 'unreachable'
  config: MachineConfig
  events: { type: string; status: string; source: string; timestamp: number; request?: object }[]
  /** The app's secrets as of its last create or update. */
  bootSecrets: Record<string, string>
  next?: { state: string; at: number }
}

export interface Volume {
  id: string
  name: string
  region: string
  size_gb: number
  state: string
  attached_machine_id: string | null
}

export interface App {
  name: string
  org: string
  network: string
  secrets: Record<string, string>
  secretsVersion: number
  machines: Machine[]
  volumes: Volume[]
}

export interface Faults {
  /** Refused when a Machine is created or updated. */
  missingImages?: string[]
  /** Accepted, but the Machine then goes to `failed`. */
  brokenImages?: string[]
  /** The Machine starts to boot, and exits with code 1. */
  crashingImages?: string[]
  fullRegions?: string[]
  failingChecks?: boolean
  dropEvents?: boolean
  /** Every call gets this status. */
  outage?: '429' | '500' | '503'
  /** Before every reply. */
  delayMs?: number
}

export const MISHAPS = ['crash', 'oom', 'stop', 'suspend', 'fail'] as const
export type Mishap = (typeof MISHAPS)[number]

const TRANSITION_MS = 400
const EVENT_TYPES: Record<string, string> = { started: 'start', stopped: 'exit', suspended: 'suspension' }

export const randomId = (): string => crypto.randomUUID().replaceAll('-', '').slice(0, 14)

export class Platform {
  apps: App[] = []
  faults: Faults = {}
  onEvent: (machine: Machine) => void = (): void => {}

  /** Puts a Machine in a state now, and perhaps in another after a moment. */
  move(machine: Machine, state: string, next?: string, exit?: object): void {
    const type = state === 'stopped' && !exit ? 'update' : (EVENT_TYPES[state] ?? 'launch')
    const event = {
      type,
      status: state,
      source: 'flyd',
      timestamp: Date.now(),
      request: exit && { exit_event: exit },
    }
    machine.state = state
    machine.events = [event, ...machine.events].slice(0, 5)
    machine.next = next ? { state: next, at: Date.now() + TRANSITION_MS } : undefined
    if (!this.faults.dropEvents) this.onEvent(machine)
  }

  /** Carries out the transitions that are due. */
  tick(): void {
    for (const app of this.apps) {
      for (const machine of app.machines) {
        if (machine.next && machine.next.at <= Date.now()) this.#arrive(app, machine, machine.next.state)
      }
    }
  }

  /** What might befall a Machine, or be done to it by hand. Returns false if there is no such Machine. */
  befall(machineId: string, mishap: Mishap): boolean {
    const machine = this.apps.flatMap(({ machines }) => machines).find(({ id }) => id === machineId)
    if (!machine) return false
    const exit = {
      exit_code: mishap === 'stop' ? 0 : 137,
      oom_killed: mishap === 'oom',
      requested_stop: mishap === 'stop',
    }
    if (mishap === 'suspend') this.move(machine, 'suspending', 'suspended')
    else if (mishap === 'fail') this.move(machine, 'failed')
    else this.move(machine, 'stopped', undefined, exit)
    return true
  }

  #arrive(app: App, machine: Machine, state: string): void {
    const image = machine.config.image ?? ''
    if (state === 'started' && this.faults.brokenImages?.includes(image)) this.move(machine, 'failed')
    else if (state === 'started' && this.faults.crashingImages?.includes(image)) {
      this.move(machine, 'stopped', undefined, { exit_code: 1 })
    } else this.move(machine, state)
    if (state !== 'destroyed') return
    app.machines = app.machines.filter((other) => other !== machine)
    for (const volume of app.volumes)
      if (volume.attached_machine_id === machine.id) volume.attached_machine_id = null
  }
}

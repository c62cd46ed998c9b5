// The simulated platform's apps, Machines and volumes, and how they change with time. It runs no containers.

export interface Service {
  protocol: string
  internal_port: number
  ports: { port: number }[]
  autostart?: boolean
}

export interface MachineConfig {
  image?: string
  guest?: object
  env?: Record<string, string>
  metadata?: Record<string, string>
  mounts?: { volume: string; path: string }[]
  services?: Service[]
  checks?: Record<string, { kind?: 'informational' | 'readiness' }>
  stop_config?: { signal?: string; timeout?: string }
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
  /** How often its process has been started, and how often killed for being slow to stop. */
  boots?: number
  kills?: number
  /** The config and secrets that the Machine returns to if its update is reverted. */
  previous?: Pick<Machine, 'config' | 'bootSecrets'>
  next?: { state: string; at: number }
  /** Fly Proxy sends it no connections. */
  isCordoned?: boolean
}

export interface Volume {
  id: string
  name: string
  region: string
  size_gb: number
  state: string
  attached_machine_id: string | null
  /** Whether the volume's host has no capacity for another Machine. */
  isOnFullHost?: boolean
}

export interface App {
  name: string
  org: string
  network: string
  secrets: Record<string, string>
  secretsVersion: number
  machines: Machine[]
  volumes: Volume[]
  /** How many more calls to this new app fail as if it did not exist yet. */
  hiddenForCalls?: number
}

export interface Faults {
  /** Refused when a Machine is created or updated. */
  missingImages?: string[]
  /** Accepted, but the Machine then goes to `failed`. */
  brokenImages?: string[]
  /** The Machine starts to boot, and exits with code 1. */
  crashingImages?: string[]
  /** An update to one of these is accepted, and then reverted. */
  unpullableImages?: string[]
  fullRegions?: string[]
  /** This many of the next volumes are placed on a host that has no capacity for their Machine. */
  fullHosts?: number
  overQuotaRegions?: string[]
  /** The most Machines that the whole organization may have. */
  machineLimit?: number
  /** A new app answers this many calls with 401 or 404. */
  newAppRefusals?: number
  /** How long a process needs to stop cleanly. */
  secondsToStop?: number
  failingChecks?: boolean
  dropEvents?: boolean
  /** Every call gets this status. */
  outage?: '429' | '500' | '503'
  /** A delay before every reply. */
  delayMs?: number
}

export const MISHAPS = ['crash', 'oom', 'stop', 'suspend', 'fail', 'migrate'] as const
export type Mishap = (typeof MISHAPS)[number]

const TRANSITION_MS = 400
const DEFAULT_STOP_TIMEOUT = '5s'
const EVENT_TYPES: Record<string, string> = { started: 'start', stopped: 'exit', suspended: 'suspension' }

export const randomId = (): string => crypto.randomUUID().replaceAll('-', '').slice(0, 14)

export class Platform {
  apps: App[] = []
  faults: Faults = {}
  onEvent: (machine: Machine) => void = (): void => {}
  /**
   * A test that runs real processes in place of Machines sets this, so that health checks follow the
   * processes.
   */
  isListening: (machine: Machine) => boolean = (): boolean => true

  passesChecks(machine: Machine): boolean {
    return machine.state === 'started' && !this.faults.failingChecks && this.isListening(machine)
  }

  /** Puts a Machine in `state` now, and in `next`, if given, after TRANSITION_MS. */
  move(machine: Machine, state: string, next?: string, exit?: object): void {
    const type = state === 'stopped' && !exit ? 'update' : (EVENT_TYPES[state] ?? 'launch')
    const event = {
      type,
      status: state,
      source: 'flyd',
      timestamp: Date.now(),
      request: exit && { exit_event: exit },
    }
    if (state === 'started') machine.boots = (machine.boots ?? 0) + 1
    machine.state = state
    machine.events = [event, ...machine.events].slice(0, 5)
    machine.next = next ? { state: next, at: Date.now() + TRANSITION_MS } : undefined
    if (!this.faults.dropEvents) this.onEvent(machine)
  }

  /** Gives a Machine a new config. A started or failed Machine is launched with it, unless `skipsLaunch`. */
  update(app: App, machine: Machine, config: MachineConfig, skipsLaunch: boolean): void {
    const isLaunched = !skipsLaunch && (machine.state === 'started' || machine.state === 'failed')
    this.#endProcess(machine)
    machine.previous = { config: machine.config, bootSecrets: machine.bootSecrets }
    Object.assign(machine, { config, events: [], bootSecrets: { ...app.secrets } })
    this.move(machine, 'replacing', isLaunched ? 'started' : 'stopped')
  }

  stop(machine: Machine): void {
    this.#endProcess(machine)
    this.move(machine, 'stopping', 'stopped')
  }

  /** Carries out the transitions that are due. */
  tick(): void {
    for (const app of this.apps) {
      for (const machine of app.machines) {
        if (machine.next && machine.next.at <= Date.now()) this.#arrive(app, machine, machine.next.state)
      }
    }
  }

  /**
   * Simulates a crash, a manual stop or another incident on a Machine. Returns false if there is no such
   * Machine.
   */
  befall(machineId: string, mishap: Mishap): boolean {
    const app = this.apps.find(({ machines }) => machines.some(({ id }) => id === machineId))
    const machine = app?.machines.find(({ id }) => id === machineId)
    if (!app || !machine) return false
    const exit = {
      exit_code: mishap === 'stop' ? 0 : 137,
      oom_killed: mishap === 'oom',
      requested_stop: mishap === 'stop',
    }
    if (mishap === 'suspend') this.move(machine, 'suspending', 'suspended')
    else if (mishap === 'fail') this.move(machine, 'failed')
    else if (mishap === 'migrate') this.#migrate(app, machine)
    else this.move(machine, 'stopped', undefined, exit)
    return true
  }

  #endProcess(machine: Machine): void {
    const allowed = Number.parseInt(machine.config.stop_config?.timeout ?? DEFAULT_STOP_TIMEOUT, 10)
    const isTooSlow = (this.faults.secondsToStop ?? 0) > allowed
    if (machine.state === 'started' && isTooSlow) machine.kills = (machine.kills ?? 0) + 1
  }

  /** Moves a Machine to another host. The Machine keeps its id, but its volume is copied and gets a new id. */
  #migrate(app: App, machine: Machine): void {
    this.#endProcess(machine)
    const volume = app.volumes.find(({ attached_machine_id: holder }) => holder === machine.id)
    const [mount] = machine.config.mounts ?? []
    if (volume && mount) {
      mount.volume = `vol_${randomId()}`
      app.volumes.push({ ...volume, id: mount.volume, isOnFullHost: false })
      Object.assign(volume, { state: 'pending_destroy', attached_machine_id: null })
    }
    this.move(machine, 'created', 'started')
  }

  #arrive(app: App, machine: Machine, state: string): void {
    const isReverted = this.faults.unpullableImages?.includes(machine.config.image ?? '')
    Object.assign(machine, isReverted ? machine.previous : {}, { previous: undefined })
    const image = machine.config.image ?? ''
    if (state === 'started' && this.faults.brokenImages?.includes(image)) this.move(machine, 'failed')
    else if (state === 'started' && this.faults.crashingImages?.includes(image)) {
      this.move(machine, 'stopped', undefined, { exit_code: 1 })
    } else if (machine.state === 'stopping')
      this.move(machine, state, undefined, { exit_code: 0, requested_stop: true })
    else this.move(machine, state)
    if (state !== 'destroyed') return
    app.machines = app.machines.filter((other) => other !== machine)
    for (const volume of app.volumes)
      if (volume.attached_machine_id === machine.id) volume.attached_machine_id = null
  }
}

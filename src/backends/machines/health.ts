import type { Machine } from './api.ts'

export type Health =
  /** `resting`: stopped or suspended on purpose. `changing`: between states, failing checks, or unreachable. */
  | { state: 'serving' | 'resting' | 'changing' }
  /** A `stopped` Machine needs to be started. A `failed` Machine needs to be updated or replaced. */
  | { state: 'stopped' | 'failed'; reason: string }

/** The Machines are looked at this often, in case an event from Fly is lost. */
export const PERIODIC_RECONCILE_SECONDS = 600

/** Milliseconds since the Machine's last event. */
export const unchangedFor = ({ events }: Machine): number => Date.now() - (events?.[0]?.timestamp ?? 0)

export const isReachable = ({ config, host_status: host }: Machine): boolean =>
  Boolean(config) && (!host || host === 'ok')

export function healthOf(machine: Machine): Health {
  const { state, checks, events, config } = machine
  if (!config || !isReachable(machine)) return { state: 'changing' }
  if (state === 'started') {
    return {
      state: checks?.length && checks.every(({ status }) => status === 'passing') ? 'serving' : 'changing',
    }
  }
  if (state === 'suspended' || state === 'archived') return { state: 'resting' }
  // An update with `skip_launch` may leave a resting Machine in the state `created`.
  if (state === 'created' && config.metadata?.left_stopped) return { state: 'resting' }
  if (state === 'failed') return { state, reason: 'Fly.io could not start it' }
  if (state !== 'stopped') return { state: 'changing' }

  const request = events?.find(({ type }) => type === 'exit')?.request
  const exit = request?.MonitorEvent?.exit_event ?? request?.exit_event
  // An update erases a stopped Machine's exit event, so `left_stopped` records that the stop was deliberate.
  if (exit ? exit.requested_stop : config.metadata?.left_stopped) return { state: 'resting' }
  return {
    state,
    reason: exit?.oom_killed ? 'it ran out of memory' : `it exited with code ${exit?.exit_code ?? 0}`,
  }
}

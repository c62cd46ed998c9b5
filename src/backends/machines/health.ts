import type { Machine } from './api.ts'

export type Health =
  /** `resting`: stopped or suspended on purpose. `changing`: on its way somewhere, or out of sight. */
  | { state: 'serving' | 'resting' | 'changing' }
  /** `stopped` needs a start; `failed` needs an update, or replacing. */
  | { state: 'stopped' | 'failed'; reason: string }

/** Milliseconds since its last event. */
export const unchangedFor = ({ events }: Machine): number => Date.now() - (events?.[0]?.timestamp ?? 0)

export function healthOf({ state, checks, events, config, host_status: host }: Machine): Health {
  if (!config || (host && host !== 'ok')) return { state: 'changing' }
  if (state === 'started') {
    return {
      state: checks?.length && checks.every(({ status }) => status === 'passing') ? 'serving' : 'changing',
    }
  }
  if (state === 'suspended' || state === 'archived') return { state: 'resting' }
  // An update that skips the launch may leave it so.
  if (state === 'created' && config.metadata?.left_stopped) return { state: 'resting' }
  if (state === 'failed') return { state, reason: 'Fly.io could not start it' }
  if (state !== 'stopped') return { state: 'changing' }

  const request = events?.find(({ type }) => type === 'exit')?.request
  const exit = request?.MonitorEvent?.exit_event ?? request?.exit_event
  // An update leaves a stopped Machine stopped, and without its earlier events.
  if (exit ? exit.requested_stop : config.metadata?.left_stopped) return { state: 'resting' }
  return {
    state,
    reason: exit?.oom_killed ? 'it ran out of memory' : `it exited with code ${exit?.exit_code ?? 0}`,
  }
}

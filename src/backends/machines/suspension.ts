// Stops the Machines of a resource that is suspended, or deleted and kept, and starts them again afterwards.

import type { Outcome } from '../../public.ts'
import type { Machine } from './api.ts'
import type { Deployment } from './deployment.ts'
import { healthOf, isReachable, PERIODIC_RECONCILE_SECONDS } from './health.ts'

const isBetweenStates = (machine: Machine): boolean =>
  machine.state !== 'started' && healthOf(machine).state === 'changing'

export async function suspend({ call, memo, machines }: Deployment, message: string): Promise<Outcome> {
  // This is stored before anything is stopped, since afterwards every Machine looks as if it had been resting.
  const unnoted = machines.filter(({ id }) => memo.suspended?.[id] === undefined)
  for (const machine of unnoted) {
    memo.suspended = {
      ...memo.suspended,
      [machine.id]: { wasRunning: healthOf(machine).state !== 'resting' },
    }
  }
  if (unnoted.length > 0) return { status: 'pending', lookAgainInSeconds: 0 }

  const reachable = machines.filter(isReachable)
  for (const { id, state } of reachable) {
    // Without the cordon, a connection would start a Machine whose service has `autostart`.
    await call('POST', `/machines/${id}/cordon`)
    if (state === 'started') await call('POST', `/machines/${id}/stop`)
  }
  if (reachable.some((machine) => machine.state === 'started' || isBetweenStates(machine))) {
    return { status: 'pending', lookAgainInSeconds: 2 }
  }
  return { status: 'suspended', message, lookAgainInSeconds: PERIODIC_RECONCILE_SECONDS }
}

/** Returns whether it changed anything. A Machine that is between states is left for a later step. */
export async function resume({ call, memo, machines }: Deployment): Promise<boolean> {
  const { suspended } = memo
  if (!suspended) return false
  const noted = machines.filter(({ id }) => suspended[id])
  const settled = noted.filter((machine) => isReachable(machine) && !isBetweenStates(machine))
  for (const machine of settled) {
    await call('POST', `/machines/${machine.id}/uncordon`)
    const mustStart = suspended[machine.id]?.wasRunning && healthOf(machine).state === 'resting'
    if (mustStart) await call('POST', `/machines/${machine.id}/start`)
    delete suspended[machine.id]
  }
  if (settled.length === noted.length) memo.suspended = undefined
  return settled.length > 0
}

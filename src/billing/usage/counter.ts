import { formatQuantity } from '../../lib/quantity.ts'
import type { Day } from '../../lib/time.ts'
import type { LifetimeReading } from '../../model/backend.ts'
import type { CounterState, Growth } from './growth.ts'

// What a lifetime counter's reading adds. Pure.
//
// A counter that falls has restarted, or was misread. A fall bills nothing, and the readings that follow decide.
// Where both stories fit them, the customer pays the smaller amount.

export interface KnownCounter extends CounterState {
  /** The part of the value that the operator has rejected or corrected away. */
  excess: number
}

// Each is a part of the value from before the fall.
/** A counter that stays above this has more likely been set back, as by a lagging replica. */
const LOW_ENOUGH_FOR_RESTART = 0.5
/** One that is back above this has more likely never been away. */
const NEARLY_BACK = 0.9
/** One that has counted up this far again has surely restarted. */
const SURELY_RESTARTED = 0.1

type Step = Pick<Growth, 'quantity' | 'counter' | 'doubt'>

export const growthOfLifetime = (
  { meter, lifetime: reading }: LifetimeReading,
  before: KnownCounter,
  day: Day,
): Growth => ({
  ...{ source: 'lifetime', day, meter, reading },
  ...stepOf(meter, reading, before),
})

function stepOf(
  meter: string,
  reading: number,
  { value, excess, fallenTo, beforeRestart }: KnownCounter,
): Step {
  const show = (count: number): string => formatQuantity(count, '')
  const isBack = (quantity: number, ifRestarted: number): Step => ({
    quantity,
    doubt: `The counter ${meter} is back at ${show(reading)}, so its fall is taken for a wrong reading, and ${show(quantity)} more are billed. Had it restarted, that would be ${show(ifRestarted)}`,
  })
  // What was billed since the supposed restart was never used, and so comes off.
  if (beforeRestart !== undefined && reading >= beforeRestart)
    return isBack(Math.max(reading - beforeRestart - value, 0), reading - value)

  // A counter that falls by no more than its excess has been mended.
  const rightValue = value - excess
  if (reading >= rightValue) {
    const quantity = reading - (reading >= value ? value : rightValue)
    if (fallenTo !== undefined) return isBack(quantity, reading)
    return { quantity, counter: countedFrom(beforeRestart, reading) }
  }

  const climbsAgain =
    fallenTo !== undefined && fallenTo < reading && fallenTo < rightValue * LOW_ENOUGH_FOR_RESTART
  if (climbsAgain && reading < rightValue * NEARLY_BACK) {
    const doubt = `The counter ${meter} restarted. Use between its last reading and the restart is not billed`
    return { quantity: reading, counter: countedFrom(beforeRestart ?? rightValue, reading), doubt }
  }
  const doubt = `The counter ${meter} fell from ${show(rightValue)} to ${show(reading)}, which bills nothing for now. If it has restarted, ${show(reading)} more have been used`
  return {
    quantity: 0,
    counter: { value, fallenTo: reading, beforeRestart },
    doubt: fallenTo === undefined ? doubt : undefined,
  }
}

const countedFrom = (beforeRestart: number | undefined, value: number): CounterState =>
  value < (beforeRestart ?? 0) * SURELY_RESTARTED ? { value, beforeRestart } : { value }

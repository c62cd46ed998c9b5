import { DAY, HOUR, MINUTE, SECOND, startOfDay, startOfMonth } from '../../lib/time.ts'

export interface Clock {
  /** Unix milliseconds. Setting it moves the clock. */
  now: number
  /** Whether it also moves by itself, as the real one does. */
  isRunning: boolean
  release(): void
}

let current: Clock | undefined

/** Takes over `Date`, for the provider and the backend alike. Timers keep running on real time. */
export function takeClock(at?: string | number | Date): Clock {
  // A test that forgot to stop its provider must not leave its date to the next.
  current?.release()
  const original = Date
  const isRunning = at === 'running'
  const base = (): number => (isRunning ? original.now() : 0)
  let offset = isRunning ? 0 : new Date(at ?? startOfMonth(Date.now(), 1)).getTime()
  const clock: Clock = {
    get now(): number {
      return base() + offset
    },
    set now(time: number) {
      offset = time - base()
    },
    isRunning,
    release(): void {
      if (globalThis.Date === taken) globalThis.Date = original
    },
  }
  const taken = new Proxy(original, {
    construct: (target, args, subclass): Date =>
      Reflect.construct(target, args.length > 0 ? args : [clock.now], subclass),
    get: (target, name): unknown => (name === 'now' ? (): number => clock.now : Reflect.get(target, name)),
  })
  globalThis.Date = taken
  current = clock
  return clock
}

export type Duration = Partial<Record<'months' | 'days' | 'hours' | 'minutes' | 'seconds', number>>

/** A month after 31 January is the last day of February. */
export function later(time: number, duration: Duration): number {
  const { months = 0, days = 0, hours = 0, minutes = 0, seconds = 0, ...unknown } = duration
  const isForward = [months, days, hours, minutes, seconds].every(
    (count) => Number.isInteger(count) && count >= 0,
  )
  if (typeof duration !== 'object' || Object.keys(unknown).length > 0 || !isForward) {
    throw new TypeError('advance takes whole months, days, hours, minutes and seconds, such as { days: 3 }')
  }
  const dayInMonth = startOfDay(time) - startOfMonth(time)
  const day = Math.min(startOfMonth(time, months) + dayInMonth, startOfMonth(time, months + 1) - DAY)
  const timeOfDay = time - startOfDay(time)
  return day + timeOfDay + days * DAY + hours * HOUR + minutes * MINUTE + seconds * SECOND
}

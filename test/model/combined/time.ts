export const SECOND = 1000
export const MINUTE = 60 * SECOND
export const HOUR = 60 * MINUTE
export const DAY = 24 * HOUR

export const isoOf = (time) => new Date(time).toISOString()

export const dayOf = (time) => isoOf(time).slice(0, 10)

export const monthOf = (time) => isoOf(time).slice(0, 7)

export const startOfDay = (time) => Math.floor(time / DAY) * DAY

export function startOfNextMonth(time) {
  const date = new Date(time)
  return Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + 1)
}

export function monthsSince(start) {
  const months = []
  for (let time = start; time <= Date.now(); time = startOfNextMonth(time)) months.push(monthOf(time))
  return months
}

/** A day takes usage and changes of plan until 00:30 of the next. */
export const startOfOpenDays = () => startOfDay(Date.now() - 30 * MINUTE)

/** A day takes the operator's changes until 00:55 of the next. */
export const firstEditableDay = () => dayOf(Date.now() - 55 * MINUTE)

/** A day is closed from 01:00 of the next. */
export const endOfClosedDays = () => startOfDay(Date.now() - HOUR)

/** A condition that ends by itself, such as an outage. `value` is undefined while there is none. */
export function temporary() {
  const current = { value: undefined, endsAt: 0 }
  return {
    get value() {
      return Date.now() < current.endsAt ? current.value : undefined
    },
    set(value, duration) {
      current.value = value
      current.endsAt = Date.now() + duration
    },
    end() {
      current.endsAt = 0
    },
  }
}

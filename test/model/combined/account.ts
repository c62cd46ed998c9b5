// What was asked of one organization's account, and its bill as Fly last read it.
import { DAY, dayOf, HOUR, monthOf, startOfDay, startOfNextMonth } from './time.ts'

export class Account {
  /** Each is `{ id, cents }`, with `takenBackFrom` once it has been. */
  credits = []
  /** Each is `{ id, cents, day }`. A withdrawn one is removed. */
  charges = []
  /** Each is `{ at, cents, wasUnused }`, and `cents` is Infinity for none. */
  limits = []

  itemsByDay = new Map()
  creditRemaining = 0
  /** When the open days were last read, and whether anything that they depend on has been written since. */
  readAt
  hasChanged = true
  /** By month, the most that its counters can have cost at the last reading. */
  counterCosts = new Map()

  constructor(id) {
    this.id = id
  }

  get items() {
    return [...this.itemsByDay.values()].flat()
  }

  itemsOf(month) {
    return this.items.filter(({ date }) => date.startsWith(month))
  }

  limitBefore(time) {
    return this.limits.findLast(({ at }) => at < time)?.cents ?? Infinity
  }

  /** The highest limit that a month's usage can have been billed under since `time`. A day keeps the one that it ended with. */
  highestLimit(month, time) {
    const monthEnd = startOfNextMonth(Date.parse(month))
    const limits = []
    for (let day = startOfDay(time - HOUR); day <= Date.now(); day += DAY)
      limits.push(this.limitBefore(Math.min(day + DAY, monthEnd)))
    return Math.max(...limits)
  }

  /** The limit that all of a month's counters were charged under. Undefined if it changed after the first cent. */
  steadyLimit(month, firstChargedDay = dayOf(Date.now())) {
    const last = this.limits.findLast(({ at }) => monthOf(at) === month)
    if (last && (!last.wasUnused || firstChargedDay < dayOf(last.at))) return undefined
    return this.limitBefore(startOfNextMonth(Date.parse(month)))
  }
}

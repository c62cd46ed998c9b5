// The limits past which something that cannot be undone waits for the operator.

/** Deletions that `converge` reports are held once this many organizations have lost resources within an hour. */
export interface DeletionHold {
  /** Five by default. */
  organizations: number
  /** Of all organizations that have resources, if that is more. Two by default. */
  percent: number
  /** How long each such deletion waits, in case others follow. None by default. */
  waitMinutes: number
}

/** A reading is held if it would add more than `cents` to a day, and more than `factor` times the largest day so far. */
export interface UsageHold {
  /** $1,000 by default. */
  cents: number
  /** Ten by default. */
  factor: number
  /** After this many days it is billed after all. Three by default. */
  days: number
}

const DEFAULTS = {
  usageHold: { cents: 100_000, factor: 10, days: 3 },
  deletionHold: { organizations: 5, percent: 2, waitMinutes: 0 },
}

export type Holds = typeof DEFAULTS

/** Fills in the defaults. Throws at start-up for a limit that is misspelt or is not a number. */
export function limitsOf<Name extends keyof Holds>(
  name: Name,
  given: Partial<Holds[Name]> = {},
): Holds[Name] {
  const limits = { ...DEFAULTS[name] }
  for (const [key, value] of Object.entries(given)) {
    if (!(key in limits)) throw new TypeError(`${name} takes only ${Object.keys(limits).join(', ')}`)
    if (value === undefined) continue
    if (typeof value !== 'number' || !(value >= 0))
      throw new TypeError(`${name}.${key} must be a number, 0 or more`)
    Object.assign(limits, { [key]: value })
  }
  return limits
}

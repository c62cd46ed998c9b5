import type { Driver } from './driver.ts'

/**
 * One behaviour that the core relies on. `check` gets two provisioned resources, and `another` to make more.
 * All of them are destroyed afterwards.
 */
export interface Rule {
  name: string
  check(one: Driver, other: Driver, another: (plan?: string) => Driver): Promise<void>
}

export const rule = (name: string, check: Rule['check']): Rule => ({ name, check })

export function ensure(condition: boolean, otherwise: string): asserts condition {
  if (!condition) throw new Error(otherwise)
}

export const same = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b)

import { SECOND } from './time.ts'

/** Under the five seconds within which a revocation takes effect everywhere. */
const LIFETIME = 4 * SECOND
const MAX_ENTRIES = 2000

/** Remembers D1 reads for a moment, within one isolate. */
export class BriefCache<Value> {
  readonly #entries = new Map<string, { value: Value; expiresAt: number }>()

  /** What `load` does not find is not remembered, so a new row is seen at once. */
  async get(key: string, load: () => Promise<Value | undefined>): Promise<Value | undefined> {
    // Counted from before the read, which may be slow.
    const now = Date.now()
    const entry = this.#entries.get(key)
    if (entry && entry.expiresAt > now) return entry.value
    const value = await load()
    if (this.#entries.size >= MAX_ENTRIES) this.clear()
    if (value !== undefined) this.#entries.set(key, { value, expiresAt: now + LIFETIME })
    return value
  }

  forget(key: string): void {
    this.#entries.delete(key)
  }

  clear(): void {
    this.#entries.clear()
  }
}

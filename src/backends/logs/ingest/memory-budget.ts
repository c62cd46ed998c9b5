// All requests in an isolate share its 128 MB, so a large upload must reserve memory for its body. An upload
// that does not fit is refused, not queued: the runtime may cancel as hung a request that waits for another.
import { SECOND } from '../../../lib/time.ts'

/** A body up to this size needs no reservation, and is never refused. */
export const SMALL_BYTES = 256 * 1024
/** The budget is small because a body can be in memory three times: as read, in transit, and in a local store. */
const SHARED_BYTES = 24 * 1024 * 1024
/** A cancelled request runs no `finally`, so a reservation expires unless it is renewed. */
export const RESERVATION_LIFETIME = 30 * SECOND

/** Has `overloaded`, like a Durable Object's overload error, so that the client gets 503 and Retry-After. */
export class MemoryBudgetExceeded extends Error {
  override readonly message = 'other large uploads take the memory of this isolate'
  readonly overloaded = true
}

const reservations = new Map<MemoryReservation, { bytes: number; until: number }>()

export class MemoryReservation {
  /** The largest size that this reservation could have now. */
  get availableBytes(): number {
    let taken = 0
    for (const [reservation, { bytes, until }] of reservations) {
      if (until < Date.now()) reservations.delete(reservation)
      else if (reservation !== this) taken += bytes
    }
    // A lone upload has no limit, because its text may outgrow the budget when it is converted to UTF-8.
    return taken === 0 ? Infinity : Math.max(SHARED_BYTES - taken, SMALL_BYTES)
  }

  /** Sets the reservation's size and renews it. Throws if that size does not fit the budget. */
  resize(bytes: number): void {
    if (bytes <= SMALL_BYTES) return
    if (bytes > this.availableBytes) throw new MemoryBudgetExceeded()
    reservations.set(this, { bytes, until: Date.now() + RESERVATION_LIFETIME })
  }

  release(): void {
    reservations.delete(this)
  }
}

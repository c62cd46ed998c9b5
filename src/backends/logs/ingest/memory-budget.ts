// An isolate's 128 MB is shared by its requests, so large uploads claim room for their bodies.
// Nobody waits for room: a request that another one wakes may be cancelled as hung.
import { SECOND } from '../../../lib/time.ts'

/** A body up to this size needs no claim, and is never refused. */
export const SMALL_BYTES = 256 * 1024
/** A body is held up to three times: as it was read, on its way to the store, and in a store of this isolate. */
const SHARED_BYTES = 24 * 1024 * 1024
/** A cancelled request runs no `finally`, so a claim that is not renewed ends by itself. */
export const RESERVATION_LIFETIME = 30 * SECOND

/** As a Durable Object's own error says it, which is answered with 503 and Retry-After. */
export class MemoryBudgetExceeded extends Error {
  override readonly message = 'other large uploads take the memory of this isolate'
  readonly overloaded = true
}

const reservations = new Map<MemoryReservation, { bytes: number; until: number }>()

export class MemoryReservation {
  /** The size that it could have now. */
  get availableBytes(): number {
    let taken = 0
    for (const [reservation, { bytes, until }] of reservations) {
      if (until < Date.now()) reservations.delete(reservation)
      else if (reservation !== this) taken += bytes
    }
    // Text may outgrow the shared room on its way to UTF-8.
    return taken === 0 ? Infinity : Math.max(SHARED_BYTES - taken, SMALL_BYTES)
  }

  /** Sets its size and renews it, or throws. */
  resize(bytes: number): void {
    if (bytes <= SMALL_BYTES) return
    if (bytes > this.availableBytes) throw new MemoryBudgetExceeded()
    reservations.set(this, { bytes, until: Date.now() + RESERVATION_LIFETIME })
  }

  release(): void {
    reservations.delete(this)
  }
}

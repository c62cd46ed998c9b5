import type { Nonce } from '../store/nonces.ts'

/** Who asks for a change. */
export interface Requester {
  /** As the timeline names them. */
  actor: string
  /** Spent in the same batch as the change, so that a failed request can be retried and no other replayed. */
  nonce?: Nonce
}

import { SECOND } from '../../lib/time.ts'
import type { Customer } from '../../model/account.ts'
import type { Spec } from '../../model/backend.ts'
import type { Requester } from '../../model/order.ts'

/** How long the reply may wait for the backend. Fly allows five seconds, travel included. */
const BACKEND_BUDGET = 3.5 * SECOND

/** One of Fly's POSTs, while it is being answered. */
export interface Post extends Requester {
  id: string
  spec: Spec
  customer: Customer
  startedAt: number
  /** Aborts once the POST has failed. From then on it must start nothing. */
  signal: AbortSignal
  /** Set before any write that could give the POST a resource. If the POST then fails, it has to be withdrawn. */
  mayHaveResource?: boolean
}

export const backendTimeLeft = ({ startedAt }: Post): number => startedAt + BACKEND_BUDGET - Date.now()

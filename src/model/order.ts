import type { Customer } from './account.ts'
import type { Credentials, Spec } from './backend.ts'

/** Who asks for a change. */
export interface Requester {
  /** As the timeline names them. */
  actor: string
  /** Spent in the same batch as the change, so that a failed request can be retried and no other replayed. */
  nonce?: Nonce
  isFly?: boolean
  /** The organization's alias, if Fly sent it along. */
  organizationEmail?: string
}

export interface Nonce {
  value: string
  /** From then on its request is too old to be accepted anyway. */
  expiresAt: number
}

export interface Order {
  spec: Omit<Spec, 'plan'> & { plan?: string }
  customer: Customer
}

export type Provisioned = Pick<Spec, 'id' | 'name'> & Pick<Credentials, 'config' | 'flyAppName'>

export const OPERATOR: Requester = { actor: 'the operator' }

import type { BackendContext } from './backend.ts'

/** Something that a customer should hear of. It holds no secret. */
export interface Notice {
  /** The same on every try, so that it can serve as an idempotency key. */
  id: string
  kind:
    | 'allowance-near'
    | 'allowance-reached'
    | 'spending'
    | 'spending-limit-near'
    | 'spending-limit-reached'
    | 'price-change'
    | 'trial-ending'
    | 'plan-moved'
    | 'credentials-rotated'
    | 'failed'
    | 'suspended'
    | 'deleted'
    | 'all-clear'
  /** One address: Fly's alias for all of the organization's admins, or else for one of them. */
  to: string
  /** One line. */
  subject: string
  text: string
}

/** Sends a notice. If it throws, or takes more than ten seconds, it is tried again. */
export type Notify<Env = object> = (notice: Notice, context: BackendContext<Env>) => unknown

/** Something that the operator should hear of. It holds no secret. docs/guides/alerts.md explains each kind. */
export interface Alert {
  /** The same on every try, so that it can serve as an idempotency key. */
  id: string
  kind:
    | 'failing'
    | 'failed-requests'
    | 'failed-resources'
    | 'held-deletions'
    | 'held-usage'
    | 'unreadable-usage'
    | 'overdue'
    | 'clean-up'
    | 'unbilled'
    | 'paused-jobs'
    | 'orphaned'
    | 'billing-restored'
    | 'unexplained-charges'
    | 'failed-webhooks'
    | 'pending-webhooks'
    | 'failed-notices'
    | IncidentKind
  /** One line. It begins with "Resolved" when the condition has ended. */
  subject: string
  text: string
}

/** Trouble that leaves no other trace in D1. */
export type IncidentKind = 'refused-requests' | 'internal-errors'

/** Sends an alert. If it throws, or takes more than ten seconds, it is tried again. */
export type SendAlert<Env = object> = (alert: Alert, context: BackendContext<Env>) => unknown

/** Alerts share the notices' outbox, under this organization id, which no organization can have. */
export const TO_OPERATOR = ''

export interface NewNotice extends Omit<Notice, 'to' | 'kind'> {
  kind: Notice['kind'] | Alert['kind']
  organizationId: string
  /** The notice is dropped if this resource is deleted before it is sent. */
  resourceId?: string
  /** It is dropped if a later notice has the same topic. An all-clear is sent only after a notice of its topic was. */
  topic?: string
  /** It is dropped if the resource, or without one the whole organization, has left this plan. */
  plan?: string
  expiresAt?: number
  /** It is not stored if the last notice of its topic is of the same kind. */
  unlessRepeated?: boolean
}

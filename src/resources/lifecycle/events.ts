// Everything that can happen to a resource. apply.ts says what each event does to its record.

import type { Spec } from '../../model/backend.ts'
import type { ResourceRecord, Rotation, Status } from '../../model/record.ts'

/** What Fly, a customer or the operator asks for. */
type Request =
  | { type: 'changed'; spec: Spec; sealedSecrets?: string; planRequestedBy?: 'customer' | 'operator' }
  /** The request names the plan that the resource has. That overrides an earlier change in the vendor's console. */
  | { type: 'planConfirmed' }
  /** The backend keeps failing on the operator's move of a resource that was ready. */
  | { type: 'moveCalledOff' }
  | { type: 'retried' }
  | { type: 'suspendedByOperator'; reason: string; isWithOrganization?: boolean }
  | { type: 'resumedByOperator' }
  | { type: 'protectionSet'; isProtected: boolean }
  /** With `keptFor`, `destroy` waits so many milliseconds. */
  | { type: 'deleted'; keptFor: number }
  | { type: 'restored' }
  /** By the operator's purge, or because the time is up. */
  | { type: 'keepingEnded' }

type CredentialEvent =
  | { type: 'rotationAsked'; rotation: Rotation }
  /** `asked` is the rotation as the step read it. One that was asked for since then is left alone. */
  | { type: 'rotationAbandoned'; asked: string; error: string }
  /** With `isUnasked`, the customer has yet to learn of the new config. */
  | { type: 'credentialsReplaced'; sealedSecrets: string; isUnasked: boolean }
  | { type: 'oldCredentialsEnded'; sealedSecrets: string }
  /** An admin says that the app has the config which changed at that time. */
  | { type: 'configConfirmed'; changedAt: number }

/** What a step found out. */
type Report =
  /** `plan` and `sealedSecrets` are given only if they have changed in the vendor's system. */
  | {
      type: 'becameReady'
      isSleeping: boolean
      plan?: string
      sealedSecrets?: string
      hasNewConfig?: boolean
      hasNewOptions?: boolean
    }
  | { type: 'suspendedByBackend'; reason: string }
  | { type: 'progressed'; status: Status; errorMessage?: string }
  | { type: 'reportedGone' }
  | { type: 'held'; reason: string }
  | { type: 'deletionPutOff'; until: number }
  /** It comes to nothing if the deletion has been held since the step began. */
  | { type: 'deletionBelieved'; keptFor: number }
  | { type: 'found' }
  | { type: 'destroyed' }

/** Whether Fly knows of the resource. */
type FlyEvent = { type: 'acknowledged' } | { type: 'disowned' }

/** What puts right something that went wrong. */
type Repair =
  | { type: 'creationRefused'; refusal: string }
  | { type: 'postWithdrawn'; postId: string }
  /** A request may have written after `destroy`. The secrets are those that the request had. */
  | ({ type: 'writtenLate' } & Pick<ResourceRecord, 'sealedSecrets' | 'sealedMemo'>)
  /** An earlier release left it without the billing period that it should have had. */
  | { type: 'billingRestored' }

/** A resource that is new to the provider. Its id may have a row already, which a failed POST left. */
export type Arrival = (Order | Import) & { resource: NewResource; summary?: string }

/** With `isCreating`, the backend is still to create it, and the POST may yet fail. */
type Order = { type: 'ordered'; postId: string; isCreating: boolean }

type Import = { type: 'imported'; isAnnounced: boolean; billFrom: number; readyAt?: number }

export type NewResource = Omit<Spec, 'options'> &
  Pick<ResourceRecord, 'userId' | 'userRole' | 'flyAppName' | 'sealedSecrets' | 'sealedMemo'> &
  Partial<
    Pick<
      ResourceRecord,
      | 'createdAt'
      | 'generation'
      | 'retries'
      | 'isProtected'
      | 'operatorSuspension'
      | 'isSuspendedWithOrganization'
    >
  >

/** `summary` is the timeline's entry for why it happened. What it did to the status needs none. */
export type LifecycleEvent = (Request | CredentialEvent | Report | FlyEvent | Repair) & { summary?: string }

/** One event, and the resource on either side of it. A new resource has no `before`. */
export interface Move {
  before?: ResourceRecord
  after: ResourceRecord
  event: LifecycleEvent | Arrival
  at: number
  /** Undefined for the provider itself. */
  actor?: string
}

import type { BackendContext } from './backend.ts'

/** Something that a customer should hear of. It holds no secret. */
export interface Notice {
  /** The same on every try, so that it can serve as an idempotency key. */
  id: string
  kind: 'allowance-near' | 'allowance-reached' | 'spending' | 'failed' | 'suspended'
  /** One address: Fly's alias for the organization's admins, or else for the user who made the resource. */
  to: string
  /** One line. */
  subject: string
  text: string
}

/** Sends a notice. If it throws, or takes more than ten seconds, it is tried again. */
export type Notify<Env = object> = (notice: Notice, context: BackendContext<Env>) => unknown

export interface NewNotice extends Omit<Notice, 'to'> {
  organizationId: string
  resourceId?: string
}

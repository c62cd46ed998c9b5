// Classifies the Machines API's errors. Only some have a code, so the rest are recognized by their message.

export type ErrorKind =
  /** The organization may have no more Machines. */
  | 'machineLimit'
  /** The organization has used up its quota in one region. */
  | 'quota'
  /** The volume's host has no capacity for a Machine. */
  | 'fullHost'
  | 'noCapacity'
  /** The request is wrong: for example, its image does not exist. */
  | 'invalid'
  | 'unauthorized'
  | 'other'

function kindOf(status: number, code: unknown, message: string): ErrorKind {
  if (/reached its machine limit|maximum number of machines/.test(message)) return 'machineLimit'
  if (status === 403 && message.includes('over the allowed quota')) return 'quota'
  if (code === 'volume_placement_capacity') return 'fullHost'
  if (code === 'insufficient_capacity') return 'noCapacity'
  if (status === 409 && /insufficient \w+ available|no capacity/.test(message)) return 'noCapacity'
  if (status === 400 || status === 422) return 'invalid'
  if (status === 401 || status === 403) return 'unauthorized'
  return 'other'
}

/** Any reply from the Machines API that is not a success. */
export class FlyError extends Error {
  override name = 'FlyError'
  readonly status: number
  readonly code: unknown
  readonly kind: ErrorKind

  constructor(status: number, { error, status: code }: { error?: unknown; status?: unknown }) {
    super(typeof error === 'string' ? error : `Fly.io answered ${status}`)
    this.status = status
    this.code = code
    this.kind = kindOf(status, code, this.message)
  }
}

const PERMANENT: ErrorKind[] = ['quota', 'fullHost', 'noCapacity', 'invalid']

/** Whether an immediate retry would fail in the same way. */
export const isPermanent = (error: unknown): error is FlyError =>
  error instanceof FlyError && PERMANENT.includes(error.kind)

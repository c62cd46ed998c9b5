import { HTTPException } from 'hono/http-exception'
import { stringsIn } from '../../lib/collections.ts'
import { isHttpError } from '../../lib/http-errors.ts'
import type { Spec } from '../../model/backend.ts'
import { OperatorFault, Refusal } from '../../model/signals.ts'
import type { Runtime } from '../../runtime.ts'
import { customerMessageOf } from '../customer-message.ts'
import { describeError } from './describe-error.ts'
import { recordError } from './error-sql.ts'

/** What the caller is told. The backend's own error may name hosts or accounts, so it is for the operator alone. */
const FAILURES = {
  validate: [500, 'The provider could not check this request.'],
  credentials: [500, 'The provider could not issue credentials.'],
  create: [503, 'The provider could not create the extension.'],
  reserve: [503, 'The provider could not create the extension.'],
  validateDeletion: [
    503,
    'The provider could not check whether the extension may be deleted, so nothing was deleted.',
  ],
} as const

type Member = keyof typeof FAILURES

interface Subject extends Pick<Spec, 'id' | 'options'> {
  secretValues?: string[]
}

/** Calls a member of the backend inside a request. A refusal is passed on. Any other error becomes a 5xx. */
export async function callInRequest<Result>(
  runtime: Runtime,
  member: Member,
  subject: Subject,
  call: () => Result | Promise<Result>,
): Promise<Result> {
  try {
    return await call()
  } catch (error) {
    if (error instanceof Refusal) throw new Refusal(customerMessageOf(error.message, secretsOf(subject)))
    if (isHttpError(error) && error.status < 500) throw error
    reportRequestError(runtime, member, subject, error)
    const [status, message] = FAILURES[member]
    throw new HTTPException(status, { message: `${message} Try again.` })
  }
}

/** Logs the error, and stores it for the operator without holding up the reply. */
export function reportRequestError(runtime: Runtime, member: Member, subject: Subject, error: unknown): void {
  const secrets = secretsOf(subject)
  const log = runtime.log.with({ resource_id: subject.id }, secrets)
  log[error instanceof OperatorFault ? 'error' : 'warn'](`${member} failed`, { error })
  const description = `${member}: ${describeError(runtime, error, secrets)}`
  runtime.background(
    'error record',
    runtime.db.batch(recordError(subject.id, 'request', description, Date.now())),
  )
}

const secretsOf = ({ options, secretValues = [] }: Subject): string[] => [
  ...secretValues,
  ...stringsIn(options),
]

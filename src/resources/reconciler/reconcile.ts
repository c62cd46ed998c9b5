// The one path that every resource takes: claim it, let the backend step, decide, and record.

import { customerOf, findCustomer } from '../../auth/customers/customer-sql.ts'
import { SECOND, within } from '../../lib/time.ts'
import type { Customer } from '../../model/account.ts'
import type { AnyBackend } from '../../model/backend.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import { recordLook } from './commit.ts'
import { decide } from './decide.ts'
import { claimResource } from './reconcile-sql.ts'
import { STEP_TIMEOUT, type StepKind, type StepResult, takeStep } from './step.ts'

const DEFAULT_DEADLINE_SECONDS = 600
/** From then on, each further try is logged as an error. A pending resource has its deadline instead. */
const WORRYING_ATTEMPTS = 10

/** How long a resource may stay pending. */
export const deadlineOf = ({ deadlineSeconds = DEFAULT_DEADLINE_SECONDS }: AnyBackend): number =>
  deadlineSeconds * SECOND

export async function reconcile(runtime: Runtime, id: string): Promise<void> {
  const [[record], [customer]] = await runtime.db.batch(claimResource(id, Date.now()), findCustomer(id))
  if (record) await lookAt(runtime, record, customerOf(record, customer), 'converge')
}

/** Takes a look that is due inside the request, which waits `wait` milliseconds for it at most. */
export async function reconcileNow(runtime: Runtime, id: string, wait: number): Promise<void> {
  const look = reconcile(runtime, id)
  runtime.background('look', look)
  await within(wait, Promise.allSettled([look]))
}

/** `record` must be freshly claimed. */
export async function lookAt(
  outer: Runtime,
  record: ResourceRecord,
  customer: Customer,
  kind: StepKind,
): Promise<void> {
  const runtime = { ...outer, log: outer.log.with({ resource_id: record.id }) }
  const usageInterval = runtime.backend.usageIntervalSeconds
  const deadline = deadlineOf(runtime.backend)
  const startedAt = Date.now()
  // After a slow claim the step could outlast its lease, and run beside a later one. The claim has set the next look.
  if (startedAt + STEP_TIMEOUT > (record.leaseUntil ?? 0)) return runtime.log.warn('claim came back too late')
  if (record.attempts > WORRYING_ATTEMPTS && record.status !== 'pending') {
    runtime.log.error('resource keeps failing', { status: record.status, attempt: record.attempts })
  }

  // A step that kills its isolate records nothing, so its deadline has to be enforced before it runs.
  const isLate = startedAt - (record.tryingSince ?? startedAt) >= deadline
  const keepsCrashing = isLate && record.recheckAt !== undefined
  const result: StepResult = keepsCrashing
    ? { status: 'interrupted' }
    : await takeStep(runtime, record, customer, kind)
  const look = { record, result, startedAt, now: Date.now(), deadline, usageInterval }
  await recordLook(runtime, look, decide(look))
}

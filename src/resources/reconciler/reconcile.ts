// The one path that every resource takes: claim it, run the backend's step, decide what follows, and commit that.

import { customerOf, findCustomer } from '../../auth/customers/customer-sql.ts'
import { findLastPeriod } from '../../billing/plans/period-sql.ts'
import { firstRow } from '../../db/results.ts'
import { SECOND, within } from '../../lib/time.ts'
import type { Customer } from '../../model/account.ts'
import type { AnyBackend } from '../../model/backend.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import { judgeDeletion } from '../holds/judge.ts'
import { commit } from './commit.ts'
import type { JudgedResult } from './decide.ts'
import { decide } from './decide.ts'
import { claimResource } from './reconcile-sql.ts'
import { restoreBilling } from './restore-billing.ts'
import { LONGEST_CALLS, runStep, type StepKind, type StepResult } from './step.ts'

const DEFAULT_DEADLINE_SECONDS = 600
/** After this many attempts, each further one is logged as an error. A pending resource has its deadline instead. */
const WORRYING_ATTEMPTS = 10

/** How long a resource may stay pending. */
export const deadlineOf = ({ deadlineSeconds = DEFAULT_DEADLINE_SECONDS }: AnyBackend): number =>
  deadlineSeconds * SECOND

export async function reconcile(runtime: Runtime, id: string): Promise<void> {
  const { claimed, customer, period } = await runtime.db.batch({
    claimed: firstRow(claimResource(id, Date.now())),
    customer: firstRow(findCustomer(id)),
    period: firstRow(findLastPeriod(id)),
  })
  if (!claimed) return
  const record = period?.isRunning ? claimed : await restoreBilling(runtime, claimed)
  await reconcileClaimed(runtime, record, customerOf(record, customer), 'converge')
}

/** Reconciles inside a request, which waits `wait` milliseconds at most. The work then goes on in the background. */
export async function reconcileNow(runtime: Runtime, id: string, wait: number): Promise<void> {
  const work = reconcile(runtime, id)
  runtime.background('reconcile', work)
  await within(wait, Promise.allSettled([work]))
}

/** Reconciles a resource whose lease the caller has just taken. */
export async function reconcileClaimed(
  outer: Runtime,
  record: ResourceRecord,
  customer: Customer,
  kind: StepKind,
): Promise<void> {
  const runtime = { ...outer, log: outer.log.with({ resource_id: record.id }) }
  const usageInterval = runtime.backend.usageIntervalSeconds
  const deadline = deadlineOf(runtime.backend)
  const startedAt = Date.now()

  // After a slow claim, the step could outlast its lease and run beside a later one.
  // The claim has already scheduled the next reconcile, so it is safe to stop here.
  if (startedAt + LONGEST_CALLS > (record.leaseUntil ?? 0))
    return runtime.log.warn('claim came back too late')
  if (record.attempts > WORRYING_ATTEMPTS && record.status !== 'pending') {
    runtime.log.error('resource keeps failing', { status: record.status, attempt: record.attempts })
  }

  // A step that kills its isolate records nothing, so its deadline has to be enforced before it runs.
  const isLate = startedAt - (record.tryingSince ?? startedAt) >= deadline
  const keepsCrashing = isLate && record.recheckAt !== undefined
  const stepResult: StepResult = keepsCrashing
    ? { status: 'interrupted', error: 'the step never ended: it may be crashing the Worker' }
    : await runStep(runtime, record, customer, kind)

  const result: JudgedResult =
    stepResult.status === 'gone'
      ? { ...stepResult, verdict: await judgeDeletion(runtime, record) }
      : stepResult

  const attempt = { record, result, startedAt, now: Date.now(), deadline, usageInterval }
  await commit(runtime, attempt, decide(attempt))
}

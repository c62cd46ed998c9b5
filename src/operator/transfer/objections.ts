import { piecesOf } from '../../lib/collections.ts'
import { SECOND, withTimeout } from '../../lib/time.ts'
import type { Customer } from '../../model/account.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { Refusal } from '../../model/signals.ts'
import { customerMessageOf } from '../../resources/customer-message.ts'
import { describeError } from '../../resources/errors/describe-error.ts'
import { openResource, secretValuesOf, specOf } from '../../resources/open-resource.ts'
import type { Runtime } from '../../runtime.ts'
import type { NewImport } from './transfer-sql.ts'

// Asks the backend's `validate` about imported resources. They exist already, so an objection is only a warning.

const AT_ONCE = 5
const CALL_TIMEOUT = 3 * SECOND
const TIME_FOR_ALL = 20 * SECOND

export interface Warning {
  index: number
  reason: string
}

export interface Candidate {
  /** Its place in the request. */
  index: number
  row: NewImport
  record: ResourceRecord
}

export async function findObjections(runtime: Runtime, candidates: Candidate[]): Promise<Warning[]> {
  if (!runtime.backend.validate) return []
  const deadline = Date.now() + TIME_FOR_ALL
  const warnings: Warning[] = []
  for (const some of piecesOf(candidates, AT_ONCE)) {
    const reasons = await Promise.all(
      some.map((candidate) =>
        Date.now() < deadline
          ? objectionTo(runtime, candidate)
          : 'It was not checked, since the backend is slow.',
      ),
    )
    warnings.push(
      ...some.flatMap(({ index }, place) => (reasons[place] ? { index, reason: reasons[place] } : [])),
    )
  }
  return warnings
}

/** The resource is passed as `current` too, or a backend would find its name taken by itself. */
async function objectionTo(runtime: Runtime, { row, record }: Candidate): Promise<string | undefined> {
  const { backend, env } = runtime
  const { resource: current } = await openResource(runtime, record)
  const secretValues = secretValuesOf(current)
  const customer: Customer = {
    organization: { id: row.organization_id, name: row.organization_name, email: row.organization_email },
    user: { id: row.user_id, name: row.user_name, email: row.user_email, role: row.user_role ?? 'member' },
  }
  const context = { env, log: runtime.log.with({}, secretValues), customer, current }
  try {
    const reason = await withTimeout('validate', CALL_TIMEOUT, () =>
      backend.validate?.(specOf(record, current.options), context),
    )
    return reason ? customerMessageOf(reason, secretValues) : undefined
  } catch (error) {
    const description = describeError(runtime, error, secretValues)
    return error instanceof Refusal
      ? description
      : `It was not checked, since validate failed: ${description}`
  }
}

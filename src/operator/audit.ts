import { hashOf } from '../lib/secrets.ts'
import { describeError } from '../resources/errors/describe-error.ts'
import type { Runtime } from '../runtime.ts'
import type { AuditEntry } from './audit-sql.ts'
import { insertAuditEntry, markAuditFailure } from './audit-sql.ts'

/** The operator, once their token or session has been checked. */
export interface Operator extends Pick<AuditEntry, 'via' | 'token'> {
  runtime: Runtime
}

/** Tells apart the tokens in ADMIN_TOKEN without giving one away. */
export const fingerprintOf = async (token: string): Promise<string> => (await hashOf(token)).slice(0, 8)

/** Runs an action of the operator's. It is logged first, so that a crash cannot leave an action without an entry. */
export async function audited<Result>(
  { runtime, via, token }: Operator,
  entry: Pick<AuditEntry, 'action' | 'target' | 'detail'>,
  act: (runtime: Runtime) => Promise<Result>,
): Promise<Result> {
  const stored = await runtime.db.first(insertAuditEntry({ ...entry, via, token, at: Date.now() }))
  try {
    return await act(runtime)
  } catch (error) {
    runtime.background(
      'audit',
      runtime.db.batch(markAuditFailure(stored?.id, describeError(runtime, error, []))),
    )
    throw error
  }
}

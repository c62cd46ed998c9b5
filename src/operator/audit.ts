import type { Database } from '../db/database.ts'
import { forbidden } from '../lib/http-errors.ts'
import { hashOf } from '../lib/secrets.ts'
import { describeError } from '../resources/errors/describe-error.ts'
import type { Runtime } from '../runtime.ts'
import type { AuditEntry } from './audit-sql.ts'
import { insertAuditEntry, markAuditFailure } from './audit-sql.ts'

/** What the log is told of an action. A dry run changes and reveals nothing, so it alone has no entry. */
type Description = Pick<AuditEntry, 'action' | 'target' | 'detail'> & { isDryRun?: boolean }

/** The operator, once their token or session has been checked. An action gets a runtime only by being logged. */
export type Operator = <Result>(
  description: Description | ((db: Database) => Promise<Description>),
  act: (runtime: Runtime) => Promise<Result>,
) => Promise<Result>

/** Tells apart the tokens in ADMIN_TOKEN without giving one away. */
export const fingerprintOf = async (token: string): Promise<string> => (await hashOf(token)).slice(0, 8)

export const readOnly = (): Error => forbidden('SUPPORT_TOKEN can only read. That needs ADMIN_TOKEN.')

/** Whoever has SUPPORT_TOKEN never gets a runtime to act with, whatever route is added later. */
export const supportOperator: Operator = () => Promise.reject(readOnly())

/** Each action is logged first, so that a crash cannot leave one without an entry. */
export function operatorOf(runtime: Runtime, via: AuditEntry['via'], token: string): Operator {
  const { db } = runtime
  return async (description, act) => {
    const { isDryRun, ...entry } = typeof description === 'function' ? await description(db) : description
    if (isDryRun) return act(runtime)

    const stored = await db.first(insertAuditEntry({ ...entry, via, token, at: Date.now() }))
    try {
      return await act(runtime)
    } catch (error) {
      runtime.background('audit', db.batch(markAuditFailure(stored?.id, describeError(runtime, error, []))))
      throw error
    }
  }
}

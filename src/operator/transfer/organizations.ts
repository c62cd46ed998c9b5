import { findSuspensions } from '../../auth/customers/suspension-sql.ts'
import { isRefund } from '../../billing/rating/credit-balance.ts'
import { enqueue } from '../../queue.ts'
import type { Runtime } from '../../runtime.ts'
import { storeSuspension } from '../organizations/suspend.ts'
import { restoreAccounts } from './account-sql.ts'
import type { ImportRow } from './row.ts'
import type { NewImport } from './transfer-sql.ts'

// What an import does about the organizations of its resources.

/** Also for resources that the provider has, since a trial or a credit may be newer than a restore point. */
export async function restoreOrganizations(
  runtime: Runtime,
  rows: ImportRow[],
  newIds: Set<string>,
): Promise<void> {
  // A refund's id names its resource. If the database has that resource, it may have paid the refund already.
  const isOwed = (credit: { id: string }): boolean =>
    !isRefund(credit) || credit.id.split(' ').some((word) => newIds.has(word))
  const byId = new Map(rows.map(({ organization_id, exported }) => [organization_id, exported?.account]))
  const accounts = [...byId].flatMap(([id, account]) =>
    account ? { ...account, id, credits: account.credits.filter(isOwed) } : [],
  )
  if (accounts.length === 0) return

  const { suspended } = await runtime.db.batch(...restoreAccounts(accounts, Date.now()), {
    suspended: findSuspensions(accounts.map(({ id }) => id)),
  })
  for (const { id, suspension } of accounts) {
    if (suspension === undefined || suspended.some(({ organizationId }) => organizationId === id)) continue
    enqueue(runtime, 'fleet', (await storeSuspension(runtime, id, suspension)).id)
  }
}

/** A resource that comes to a suspended organization is suspended with it. */
export async function withSuspensions({ db }: Runtime, imports: NewImport[]): Promise<NewImport[]> {
  const suspensions = await db.all(findSuspensions([...new Set(imports.map((row) => row.organization_id))]))
  return imports.map((row) => {
    const reason = suspensions.find(({ organizationId }) => organizationId === row.organization_id)?.reason
    if (row.operatorSuspension !== undefined && !row.isSuspendedWithOrganization) return row
    return { ...row, operatorSuspension: reason, isSuspendedWithOrganization: reason !== undefined }
  })
}

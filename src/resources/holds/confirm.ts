import { conflict } from '../../lib/http-errors.ts'
import { OPERATOR } from '../../model/order.ts'
import type { Runtime } from '../../runtime.ts'
import { tryToDelete } from '../changes/delete.ts'
import { requireHeld } from './hold-sql.ts'

/** Carries out a held deletion. It is refused if the backend has found the resource again meanwhile. */
export async function confirmDeletion(runtime: Runtime, id: string): Promise<void> {
  const isDeleted = await tryToDelete(runtime, id, OPERATOR, requireHeld(id), 'Deleted at the provider')
  if (!isDeleted) throw conflict('That resource has no held deletion.')
}

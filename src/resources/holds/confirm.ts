import { OPERATOR } from '../../model/order.ts'
import type { Runtime } from '../../runtime.ts'
import { tryToDelete } from '../changes/delete.ts'
import { requireHeld } from './hold-sql.ts'

/** Carries out a held deletion. Returns false, having changed nothing, if it is not held, as when it was found again. */
export const confirmDeletion = (runtime: Runtime, id: string): Promise<boolean> =>
  tryToDelete(runtime, id, OPERATOR, requireHeld(id), 'Deleted at the provider')

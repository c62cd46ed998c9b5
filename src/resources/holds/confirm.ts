import { violated } from '../../db/statement.ts'
import { OPERATOR } from '../../model/order.ts'
import type { Runtime } from '../../runtime.ts'
import { deletionStatements, startCleanUp } from '../changes/delete.ts'
import { requireHeld } from './hold-sql.ts'

/** Carries out a held deletion. Returns false, having changed nothing, if it is not held, as when it was found again. */
export async function confirmDeletion(runtime: Runtime, id: string): Promise<boolean> {
  const activity = { at: Date.now(), ...OPERATOR, summary: 'Deleted at the provider' }
  try {
    await runtime.db.batch(requireHeld(id), ...deletionStatements(id, activity))
  } catch (error) {
    if (violated(error, 'guard')) return false
    throw error
  }
  startCleanUp(runtime, id)
  return true
}

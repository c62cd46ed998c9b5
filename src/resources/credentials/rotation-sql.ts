import { type Statement, sql } from '../../db/statement.ts'
import type { ResourceRecord, Rotation } from '../../model/record.ts'
import { wake } from '../resource-sql.ts'

/** A pending rotation that ends the old credentials at once is not replaced by one that would let them overlap. */
export const askForRotation = (id: string, rotation: Rotation): Statement => sql`
  UPDATE resources SET
    rotation = iif(NOT rotation ->> 'overlap', rotation, ${JSON.stringify(rotation)}), ${wake(rotation.askedAt)}
  WHERE id = ${id} AND deleted_at IS NULL`

/** With `error`, the rotation has failed. A rotation that was asked for since `record` was read is left alone. */
export const endRotation = ({ id, rotation }: ResourceRecord, error?: string): Statement =>
  sql`UPDATE resources SET rotation = NULL, rotation_error = ${error} WHERE id = ${id} AND rotation = ${rotation}`

export const forgetRotationError = (id: string): Statement =>
  sql`UPDATE resources SET rotation_error = NULL WHERE id = ${id} AND rotation_error IS NOT NULL`

/** Leaves alone a change that came after the one that the admin saw. */
export const forgetConfigChange = (id: string, changedAt: number): Statement =>
  sql`UPDATE resources SET config_changed_at = NULL WHERE id = ${id} AND config_changed_at <= ${changedAt}`

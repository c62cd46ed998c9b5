import { firstRow } from '../../db/results.ts'
import type { Rollout } from '../../model/backend.ts'
import type { Runtime } from '../../runtime.ts'
import { findPermission, recordSuccess, takePlace } from './rollout-sql.ts'

export const rolloutOf = ({ db }: Runtime, resourceId: string, change: string): Rollout => ({
  async mayStart(): Promise<boolean> {
    const { permission } = await db.batch(takePlace(change, resourceId), {
      permission: firstRow(findPermission(change, resourceId)),
    })
    return permission !== undefined
  },
  async succeeded(): Promise<void> {
    await db.batch(recordSuccess(change, resourceId))
  },
})

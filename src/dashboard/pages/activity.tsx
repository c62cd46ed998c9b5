import { Hono } from 'hono'
import { findHistory, History } from '../../ui/history.tsx'
import { Live } from '../../ui/parts.tsx'
import type { ResourceEnv } from '../scope.tsx'

export const activityPage = new Hono<ResourceEnv>().get('/activity', async (c) => {
  const { runtime, scope } = c.var
  const rows = await runtime.db.batch(findHistory(scope.record.id))
  return scope.render(
    'Activity',
    <Live id="history" isChanging={scope.isChanging}>
      <History rows={rows} />
    </Live>,
  )
})

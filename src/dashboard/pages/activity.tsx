import { Hono } from 'hono'
import { findHistory, History } from '../history.tsx'
import type { ResourceEnv } from '../scope.tsx'

export const activityPage = new Hono<ResourceEnv>().get('/activity', async (c) => {
  const { runtime, scope } = c.var
  return scope.render('Activity', <History rows={await runtime.db.batch(...findHistory(scope.record.id))} />)
})

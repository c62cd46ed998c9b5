import { Hono } from 'hono'
import { organizationTimeline, recentActivity } from '../../db/timeline-sql.ts'
import { findHistory, History, Timeline } from '../../ui/history.tsx'
import { Live } from '../../ui/parts.tsx'
import type { ResourceEnv, ScopeEnv } from '../scope.tsx'

export const activityPage = (): Hono<ResourceEnv> =>
  new Hono<ResourceEnv>().get('/activity', async (c) => {
    const { runtime, scope } = c.var
    const rows = await runtime.db.batch(findHistory(scope.record.id))
    return scope.render(
      'Activity',
      <Live id="history" isChanging={scope.isChanging}>
        <History rows={rows} />
      </Live>,
    )
  })

export const organizationActivityPage = (): Hono<ScopeEnv> =>
  new Hono<ScopeEnv>().get('/activity', async (c) => {
    const { runtime, scope } = c.var
    const activity = await runtime.db.all(recentActivity(organizationTimeline(scope.organizationId), 100))
    return scope.render('Activity', <Timeline activity={activity} />)
  })

import { Hono } from 'hono'
import { recentActivity } from '../../store/activity.ts'
import { recentEvents } from '../../store/events.ts'
import { recentWebhooks } from '../../store/webhooks.ts'
import { Badge, Card, Table, Time } from '../parts.tsx'
import type { ResourceEnv } from '../scope.tsx'

export const activityPage = new Hono<ResourceEnv>().get('/activity', async (c) => {
  const { runtime, scope } = c.var
  const { id } = scope.record
  const [activity, events, webhooks] = await runtime.db.batch(
    recentActivity(id, 100),
    recentEvents(id, 20),
    recentWebhooks(id, 20),
  )
  return scope.render(
    'Activity',
    <>
      <Card title="Timeline">
        <Table
          columns={['When', 'What', 'Who']}
          empty="Nothing has changed lately."
          rows={activity.map(({ at, summary, actor }) => [<Time at={at} />, summary, actor ?? 'Automatic'])}
        />
      </Card>
      <Card title="Machine events">
        <Table
          columns={['When', 'Event', 'Machine']}
          empty="Fly.io has reported no Machine events for this extension."
          rows={events.map(({ receivedAt, type, machineId }) => [
            <Time at={receivedAt} />,
            type,
            <code>{machineId}</code>,
          ])}
        />
      </Card>
      <Card title="Webhooks to Fly.io">
        <Table
          columns={['When', 'Action', 'State', 'Attempts']}
          empty="No webhooks have been sent lately."
          rows={webhooks.map(({ createdAt, action, state, attempts, lastError }) => [
            <Time at={createdAt} />,
            action,
            <Badge state={state} />,
            lastError ? `${attempts} (${lastError})` : attempts,
          ])}
        />
      </Card>
    </>,
  )
})

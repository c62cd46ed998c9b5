// What has happened to a resource, for its organization and for the operator alike.

import type { Child } from 'hono/jsx'
import type { Results } from '../db/results.ts'
import type { Statement } from '../db/statement.ts'
import type { Activity } from '../db/timeline-sql.ts'
import { recentActivity } from '../db/timeline-sql.ts'
import type { WebhookRecord } from '../outbox/webhooks/webhook-sql.ts'
import { recentWebhooks } from '../outbox/webhooks/webhook-sql.ts'
import type { EventRecord } from '../resources/events/event-sql.ts'
import { recentEvents } from '../resources/events/event-sql.ts'
import { Badge, Card, Table, Time } from './parts.tsx'

type HistoryQueries = {
  activity: Statement<Activity>
  events: Statement<EventRecord>
  webhooks: Statement<WebhookRecord>
}

export const findHistory = (id: string): HistoryQueries => ({
  activity: recentActivity(id, 100),
  events: recentEvents(id, 20),
  webhooks: recentWebhooks(id, 20),
})

export const Timeline = ({ activity }: { activity: Activity[] }): Child => (
  <Card title="Timeline">
    <Table
      columns={['When', 'What', 'Who']}
      empty="Nothing has changed lately."
      rows={activity.map(({ at, summary, actor }) => [<Time at={at} />, summary, actor ?? 'Automatic'])}
    />
  </Card>
)

export const History = ({
  rows: { activity, events, webhooks },
}: {
  rows: Results<HistoryQueries>
}): Child => (
  <>
    <Timeline activity={activity} />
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
  </>
)

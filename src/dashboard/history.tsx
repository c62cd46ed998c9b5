// What has happened to a resource, for its organization and for the operator alike.

import type { Child } from 'hono/jsx'
import type { Activity } from '../store/activity.ts'
import { recentActivity } from '../store/activity.ts'
import type { EventRecord } from '../store/events.ts'
import { recentEvents } from '../store/events.ts'
import type { Statement } from '../store/statement.ts'
import type { WebhookRecord } from '../store/webhooks.ts'
import { recentWebhooks } from '../store/webhooks.ts'
import { Badge, Card, Table, Time } from './parts.tsx'

export const findHistory = (
  id: string,
): [Statement<Activity>, Statement<EventRecord>, Statement<WebhookRecord>] => [
  recentActivity(id, 100),
  recentEvents(id, 20),
  recentWebhooks(id, 20),
]

export const History = ({
  rows: [activity, events, webhooks],
}: {
  rows: [Activity[], EventRecord[], WebhookRecord[]]
}): Child => (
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
  </>
)

// Fly's end of the webhooks.
import { temporary } from './time.ts'

/** `listener` hears each attempt, with Fly's answer. */
export function createFly(listener) {
  const fly = {
    /** The status that every webhook gets meanwhile. */
    outage: temporary(),
    /** By resource: 404 if Fly lost our reply to its order, and 404 or 422 if it refuses an announcement. */
    refusals: new Map(),

    async sendWebhook(_url, { body }) {
      const webhook = JSON.parse(body)
      const status = fly.outage.value ?? fly.refusals.get(webhook.resource_id) ?? 200
      listener(webhook, status)
      return new Response(null, { status })
    },
  }
  return fly
}

import { startThrowawayStack } from '../cli/dev/stack.ts'
import { poll, send } from '../cli/http.ts'
import { flyRequest, listExtensions, orderFor } from '../cli/simulator/fly-client.ts'
import { median, rateOf, times } from './tools.ts'

const COUNT = 1000

/** The whole product under `wrangler dev`: queues, Durable Objects and webhooks too. */
export async function burst() {
  const { context, simulator, stop } = await startThrowawayStack()
  try {
    const start = performance.now()
    const replies = []
    const provision = async (body) =>
      replies.push(await send(flyRequest(context, { method: 'POST', path: '/extensions', body })))
    await rateOf(
      times(COUNT, (index) => orderFor(context, `burst-${index}`)),
      50,
      provision,
    )
    const announced = () => new Set(simulator.webhooks.map(({ body }) => body.resource_id)).size
    await poll(300, () => announced() === COUNT)
    const seconds = Math.round((performance.now() - start) / 1000)
    const ready = (await listExtensions(context)).filter(({ status }) => status === 'ready').length
    const waits = replies.map(({ milliseconds }) => Math.round(milliseconds))
    const isMet =
      Math.max(...waits) <= 5000 &&
      [replies.filter(({ ok }) => ok).length, ready, announced()].every((count) => count === COUNT)
    console.log(
      `\n${COUNT} provisionings, 50 at a time: replies took a median of ${median(waits)} ms and at most ${Math.max(...waits)} ms; ` +
        `${ready} were ready and ${announced()} announced after ${seconds} s. Target ${isMet ? 'met' : 'MISSED'}.`,
    )
  } finally {
    await stop()
  }
}

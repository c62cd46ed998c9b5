// Pushed usage events a second, beside a Worker that only stores their ids.
import { compare, heading, rateOf, times } from './tools.ts'

const RESOURCES = 20

export async function usage(rig) {
  const ids = []
  for (let count = 0; count < RESOURCES; count++) ids.push((await rig.createStore()).id)
  const event = (index) => ({
    id: crypto.randomUUID(),
    resource_id: ids[index % RESOURCES],
    meter: 'ingested',
    quantity: 1000,
  })
  const headers = { Authorization: `Bearer ${rig.context.vars.USAGE_TOKEN}` }

  heading('Pushed usage: median (range)', 'Product', 'Baseline', 'Ratio', 'Target')
  for (const [size, count] of [
    [1, 100],
    [1000, 10],
  ]) {
    const request = (base) => ({
      method: 'POST',
      url: `${rig.origin}${base}/backend/usage`,
      headers,
      body: JSON.stringify({ events: times(size, event) }),
    })
    const rate = (base) => async () =>
      size *
      (await rateOf(
        times(count, () => request(base)),
        4,
      ))
    await compare(
      `${size} in a request, against storing only their ids`,
      'events/s',
      undefined,
      rate('/flyio'),
      rate('/floor'),
    )
  }
}

import { expect, it } from 'vitest'
import { logsBackend } from '../../../src/backends/logs/index.ts'
import { createWorld, DAY } from '../../support/world.ts'

async function sending() {
  const world = await createWorld({ backend: logsBackend() })
  const { id, config } = await world.createReady({ plan: 'pro' })
  const Authorization = config.LOGS_TOKEN
  const send = (body, key) =>
    world.fetch(config.LOGS_URL, { method: 'POST', headers: { Authorization, 'Idempotency-Key': key }, body })
  const bytesBilled = async () => (await world.refresh(id)) ?? (await world.get(id)).usage.ingested.used
  return { world, send, bytesBilled }
}

it.each([2, 20_000])(
  '%d lines that are sent again with their key are stored and billed once',
  async (count) => {
    const { send, bytesBilled } = await sending()
    const body = 'a line of twenty b..\n'.repeat(count)
    const replies = [...(await Promise.all([send(body, 'k'), send(body, 'k')])), await send(body, '"k"')]
    expect(replies.map(({ body }) => body)).toEqual(Array(3).fill({ stored: count }))
    expect(await bytesBilled()).toBe(20 * count)
  },
)

it('a key is for one body, for a day', async () => {
  const { world, send, bytesBilled } = await sending()
  await send('one', 'k')
  expect([
    (await send('two', 'k')).status,
    (await send('one', 'x'.repeat(256))).status,
    await bytesBilled(),
  ]).toEqual([422, 400, 3])
  world.jump(DAY)
  expect([(await send('two', 'k')).status, await bytesBilled()]).toEqual([200, 6])
})

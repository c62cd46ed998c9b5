import { expect, it } from 'vitest'
import { startLogsProvider } from './logs/provider.ts'

const createStore = await startLogsProvider('test/e2e/logs/small-worker.ts', ['experimental'])

it('a store that runs out of pages answers 507, can be read, and takes lines again once some expire', async () => {
  const store = await createStore('pro')
  const line = 'x'.repeat(150_000)
  const statuses = []
  for (let batch = 0; batch < 4; batch++) statuses.push((await store.ingest(`${batch}\n${line}`)).status)
  expect(statuses).toEqual([200, 200, 507, 507])

  const [refusal, entries] = await Promise.all([store.ingest(line), store.search()])
  expect((await refusal.json()).error).toContain('Nothing was stored: the store is full')
  expect(entries.map(({ message }) => message[0])).toEqual(['x', '1', 'x', '0'])

  await store.changePlan('fleeting')
  await expect.poll(() => store.search(), { timeout: 30_000 }).toEqual([])
  expect(await (await store.ingest(`${line}\n${line}`)).json()).toEqual({ stored: 2 })
})

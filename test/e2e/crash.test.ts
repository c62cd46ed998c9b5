import { expect, it, onTestFinished } from 'vitest'
import { startThrowawayStack } from '../../cli/dev/stack.ts'
import { startWorker } from '../../cli/dev/worker.ts'
import { callProvider, listExtensions, orderFor } from '../../cli/simulator/fly-client.ts'

it('every provisioning that was acknowledged before the runtime is killed becomes ready and is announced', {
  timeout: 240_000,
}, async () => {
  const stack = await startThrowawayStack({ detached: true })
  onTestFinished(stack.stop)
  const { context, simulator } = stack
  const announced = () =>
    new Set(simulator.webhooks.filter(({ problem }) => !problem).map(({ body }) => body.resource_id))
  const orders = Array.from({ length: 200 }, (_, index) => orderFor(context, `extension-${index}`))
  const acknowledged = new Map()
  const provisionAll = async (afterEach) => {
    const waiting = orders.filter(({ id }) => !acknowledged.has(id))
    const client = async () => {
      for (let body = waiting.pop(); body; body = waiting.pop()) {
        acknowledged.set(body.id, await callProvider(context, { method: 'POST', path: '/extensions', body }))
        afterEach?.()
      }
    }
    await Promise.allSettled(Array.from({ length: 20 }, client))
  }

  // SIGKILL to wrangler and workerd together: the queues' messages, which live in memory, die with them.
  await provisionAll(() => acknowledged.size === 100 && process.kill(-stack.worker.process.pid, 'SIGKILL'))
  await stack.worker.exited
  const beforeCrash = [...acknowledged.keys()]
  expect(beforeCrash.length).toBeLessThan(200)
  expect(announced().size).toBeLessThan(beforeCrash.length)

  stack.worker = await startWorker(stack.workerOptions)
  await expect
    .poll(() => beforeCrash.filter((id) => !announced().has(id)), { timeout: 150_000, interval: 500 })
    .toEqual([])
  await provisionAll()
  await expect.poll(() => announced().size, { timeout: 60_000, interval: 500 }).toBe(200)
  expect((await listExtensions(context)).map(({ status }) => status)).toEqual(Array(200).fill('ready'))
  for (const { body } of simulator.webhooks)
    expect(body.config).toEqual(acknowledged.get(body.resource_id).config)
})

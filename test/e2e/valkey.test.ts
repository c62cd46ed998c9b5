// The Valkey example from end to end: the real Worker, real servers and a real client. Only Fly is simulated.
import { Valkey } from 'iovalkey'
import { expect, it, onTestFailed, onTestFinished } from 'vitest'
import { startThrowawayStack } from '../../cli/dev/stack.ts'
import { send } from '../../cli/http.ts'
import { visit } from '../../cli/simulator/browser.ts'
import { callProvider, extensionPath, orderFor, waitUntilReady } from '../../cli/simulator/fly-client.ts'
import { connect } from '../../src/testing/machines/proxy.ts'
import { hostMachines, server } from './valkey-host.ts'

const eventually = (read) => expect.poll(read, { timeout: 60_000, interval: 200 })

async function startValkey() {
  const stack = await startThrowawayStack({ config: 'examples/valkey/wrangler.toml' })
  onTestFinished(stack.stop)
  const { context, simulator } = stack
  const { platform, webhooks } = simulator
  const host = hostMachines(platform)
  onTestFinished(host.close)
  onTestFailed(() => console.error(host.output()))

  const order = { ...orderFor(context, 'cache'), read_regions: ['syd'] }
  const path = extensionPath(order.id)
  const { config } = await callProvider(context, { method: 'POST', path: '/extensions', body: order })
  await waitUntilReady(context, order.id, 250)
  const { cookie } = await visit(context, `${path}/sso`, 'admin')

  return {
    host,
    config,
    /** Runs a command as the customer's app in a region would, through the Flycast address in the URL. */
    async call(region, url, ...command) {
      const { hostname, port, username, password } = new URL(url)
      expect(hostname).toBe(new URL(`http://[${order.ip_address}]`).hostname)
      const target = connect(platform, platform.apps[0], Number(port), region)
      expect(target?.service.internal_port, `the route for port ${port}`).toBe(6379)
      const address = { host: '127.0.0.1', port: host.portOf(target.machine) }
      const client = new Valkey({ ...address, username, password, retryStrategy: null })
      const failure = new Promise((_resolve, reject) => client.on('error', reject))
      return Promise.race([client.call(...command), failure]).finally(() => client.disconnect())
    },
    /** Presses a button of the dashboard, and waits until both Machines have restarted. */
    async press(action) {
      const { PUBLIC_URL } = context.vars
      const url = `${PUBLIC_URL}/dashboard/resources/${order.id}/${action}`
      const headers = { Cookie: cookie, Origin: new URL(PUBLIC_URL).origin }
      const restarts = host.exits.length + 2
      expect((await send({ method: 'POST', url, headers })).status).toBe(303)
      await eventually(() => host.exits.length).toBe(restarts)
      await waitUntilReady(context, order.id, 250)
    },
    configAtFly: () => webhooks.findLast(({ body }) => body.config)?.body.config,
    remove: () => callProvider(context, { method: 'DELETE', path }),
  }
}

it(`keeps a customer's data through a rotation, on ${server.name}`, { timeout: 240_000 }, async () => {
  const { host, config: first, call, press, configAtFly, remove } = await startValkey()
  const written = {}

  /** Writes from the replica's region, and reads all that was ever written from each Machine. */
  async function expectToWork({ VALKEY_URL, VALKEY_READ_URL }, key) {
    written[key] = `value of ${key}`
    expect(await call('syd', VALKEY_URL, 'SET', key, written[key])).toBe('OK')
    const readAll = (region) => call(region, VALKEY_READ_URL, 'MGET', ...Object.keys(written))
    expect(await readAll('iad')).toEqual(Object.values(written))
    await eventually(() => readAll('syd')).toEqual(Object.values(written))
    await expect(call('syd', VALKEY_READ_URL, 'SET', key, 'other')).rejects.toThrow('READONLY')
  }

  async function expectToBeRefused(config, reason) {
    for (const url of Object.values(config)) await expect(call('syd', url, 'DBSIZE')).rejects.toThrow(reason)
  }

  await expectToWork(first, 'before')
  await expectToBeRefused(
    Object.values(first).map((url) => url.replace(/default:\w+@/, '')),
    'NOAUTH',
  )

  await press('rotate')
  await eventually(() => configAtFly().VALKEY_URL).not.toBe(first.VALKEY_URL)
  const second = configAtFly()
  await expectToWork(first, 'overlap, old password')
  await expectToWork(second, 'overlap, new password')

  await press('end-overlap')
  await expectToWork(second, 'after')
  await expectToBeRefused(first, 'WRONGPASS')

  await remove()
  await eventually(host.processCount).toBe(0)
  expect(host.exits).toEqual(Array(6).fill(0))
})

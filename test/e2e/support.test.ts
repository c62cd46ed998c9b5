// The support desk's commands, against the real Worker.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { afterAll, expect, it } from 'vitest'
import { startThrowawayStack } from '../../cli/dev/stack.ts'
import { callProvider, orderFor, waitUntilReady } from '../../cli/simulator/fly-client.ts'
import { flyext, scratchDirectory } from '../support/process.ts'

const stack = await startThrowawayStack({ config: 'examples/saas/wrangler.toml' })
afterAll(stack.stop)
const { context, workerOptions } = stack
const body = { ...orderFor(context, 'orders'), user_email: 'dana@example.test' }
await waitUntilReady(
  context,
  (await callProvider(context, { method: 'POST', path: '/extensions', body })).id,
  100,
)

async function admin(...words) {
  const { stdout, stderr } = await flyext(['admin', ...words, '--settings', workerOptions.settingsFile])
  return stdout + stderr
}

function fileOf(content) {
  const file = join(scratchDirectory(), 'rows.csv')
  writeFileSync(file, content)
  return file
}

it('finds and explains a customer from an email address', async () => {
  expect(await admin('organizations', 'DANA@')).toContain(context.org)
  expect(await admin('organization', 'dana@example.test')).toMatch(
    /Members.*dana@example.test.*Resources.*orders/s,
  )
  expect(await admin('bill', 'dana@example.test', '--csv')).toMatch(/^date,extension_id.*orders/s)
  expect(await admin('usage', 'orders')).toMatch(/^(None|DAY)/)
  expect(await admin('revenue')).toMatch(/so far: \$0/)
})

it('gives credits from a file only if every row is good', async () => {
  const good = `ID;Organization ID;Dollars;Reason\nt-1;${context.org};$25.00;Outage\n`
  expect(
    await admin('credit', '--file', fileOf(`${good}t-2;nobody;5;Outage\nt-3;${context.org};0;Outage`)),
  ).toMatch(/2 bad rows.*Line 3: There is no such organization.*Line 4: The amount must be from \$0.01/s)
  for (const _again of [1, 2])
    expect(await admin('credit', '--file', fileOf(good))).toContain('Gave 1 credit, of $25.00')
  expect(JSON.parse(await admin('organization', context.org, '--json')).credits).toHaveLength(1)
})

it('makes corrections from a file only if every row is good', async () => {
  const { id } = JSON.parse(await admin('inspect', 'orders', '--json'))
  const day = new Date().toISOString().slice(0, 10)
  const good = `id,resource_id,day,meter,total,reason\nc-1,${id},${day},events,4711,Missed\n`
  const usage = () => admin('usage', id, '--from', day, '--to', day, '--json')
  expect(await admin('correct', '--file', fileOf(`${good}c-2,nothing,${day},events,1,Missed`))).toContain(
    'Line 3',
  )
  expect(await usage()).not.toContain('"total": 4711')
  await admin('correct', '--file', fileOf(good))
  expect(await usage()).toContain('"total": 4711')
})

it('rotates, suspends and resumes', async () => {
  const rotated = await admin('rotate', '--all', '--reason', 'Leak', '--overlap-hours', '0')
  expect(rotated).toContain('finished, 1 of 1 done')
  expect(await admin('jobs', /job-\w+/.exec(rotated)[0], '--outcome', 'done')).toContain('orders')
  expect(await admin('find', '--unconfirmed')).toContain('orders')
  expect(await admin('refresh', '--organization', 'typo')).toContain('No resource matches that filter.')
  await admin('suspend-organization', 'dana@example.test', 'Abuse')
  expect(await admin('find', '--status', 'suspended')).toContain('orders')
  expect(await admin('resume-organization', context.org)).toContain('Resumed.')
  expect(await admin('erase', context.org)).toContain('still has resources')
  expect(await admin('audit', '--action', 'organization')).toMatch(
    /organization.resume.*organization.suspend/s,
  )
})

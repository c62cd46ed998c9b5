import { expect, it } from 'vitest'
import { RULES } from '../../cli/check/run.ts'
import { freePorts } from '../../cli/dev/ports.ts'
import { flyext, listen } from '../support/process.ts'
import { flawedProvider } from './flawed-provider.ts'

async function check(flaw, ...flags) {
  const env = {
    FLY_API_URL: `http://127.0.0.1:${await freePorts(0)}`,
    FLY_SHARED_SECRET: 'shared',
    FLY_WEBHOOK_SECRET: 'webhook',
    FLY_OAUTH_CLIENT_ID: 'client',
    FLY_OAUTH_CLIENT_SECRET: 'oauth',
    FLY_PROVIDER_NAME: 'p',
  }
  const { app, resources } = flawedProvider(flaw, env)
  const run = await flyext(
    ['check', await listen(app), '--simulator', env.FLY_API_URL, '--timeout', '1', ...flags],
    { env },
  )
  return { ...run, resources }
}

it('passes a correct provider that is not ours, and deletes what it made', async () => {
  const { status, stdout, resources } = await check('none')
  expect(stdout).toContain(`${RULES.length} rules hold, 0 do not, and 0 were skipped.`)
  expect([status, resources.size]).toEqual([0, 0])
})

it.each(RULES)('a provider that breaks $id fails that line', async ({ id, level }) => {
  const { status, stdout, resources } = await check(id, '--json')
  const failed = JSON.parse(stdout).findings.filter(({ result }) => result === 'fail')
  // The first failure is the cause. A few flaws make later rules fail too.
  expect(failed[0]).toMatchObject({
    id,
    level,
    sent: expect.any(String),
    expected: expect.any(String),
    received: expect.any(String),
  })
  expect(status).toBe(level === 'required' ? 1 : 0)
  if (id !== 'delete.gone') expect(resources.size).toBe(0)
})

it('shows what was sent, expected and received, and with --strict fails on advice', async () => {
  const { status, stdout } = await check('signature.stale', '--strict')
  expect(stdout).toMatch(
    /FAIL +advised +signature.stale .*\n +sent +GET http.*timestamp=.*\n +expected +status 401 .*\n +received +200 \{/,
  )
  expect(status).toBe(1)
})

it("does not take an outsider's own login link for a refusal", async () => {
  const { findings } = JSON.parse((await check('open console', '--json')).stdout)
  const resultOf = (rule) => findings.find(({ id }) => id === rule).result
  expect([resultOf('sso.member'), resultOf('sso.outsider')]).toEqual(['pass', 'skip'])
})

// The demo's bill. An extension that lives for seconds costs less than a cent, so its plan is backdated.
import assert from 'node:assert/strict'
import { resolve } from 'node:path'
import { DAY, dayOf } from '../../src/lib/time.ts'
import { billLines, fetchBill } from '../commands/billing.ts'
import { send } from '../http.ts'
import { printable } from '../output.ts'
import * as fly from '../simulator/fly-client.ts'
import type { Stack } from './stack.ts'
import type { Step } from './stand-in.ts'
import { runWrangler } from './wrangler.ts'

const DAYS = 10

export async function queryLocalD1<Row>(
  { workerOptions: { config, state } }: Stack,
  query: string,
): Promise<Row[]> {
  const local = ['--local', '--persist-to', resolve(state)]
  const printed = await runWrangler(config, ['d1', 'execute', 'DB', ...local, '--json', '--command', query])
  return JSON.parse(printed)[0].results
}

/** Moves a free extension to the cheapest paid plan that is allowed. Returns whether it is now on a paid plan. */
export async function paidPlanStep(stack: Stack, id: string, step: Step): Promise<boolean> {
  const { context } = stack
  const paid = await queryLocalD1<{ plan: string; isRunning: number }>(
    stack,
    `SELECT plan, plan IN (SELECT plan FROM plan_periods) AS isRunning FROM prices
     WHERE terms ->> 'monthlyCents' > 0 ORDER BY terms ->> 'monthlyCents'`,
  )
  if (paid.some(({ isRunning }) => isRunning)) return true
  for (const { plan } of paid) {
    const change = fly.ownFormRequest(context, {
      method: 'PATCH',
      path: fly.extensionPath(id),
      body: { plan },
    })
    const { status } = await send(change)
    // A 400 means that the plan is retired, or that the backend refuses it.
    if (status === 400) continue
    await step(`Fly moves it from its free plan to ${plan}`, async () => {
      assert.equal(status, 200)
      await fly.waitUntilReady(context, id, 250)
    })
    return true
  }
  return false
}

export async function billSteps(stack: Stack, isPaid: boolean, step: Step): Promise<void> {
  // The last plan period starts earlier, and earlier periods shift back by as much so that none overlaps.
  const backdate = `UPDATE plan_periods SET started_at = started_at - ${DAYS * DAY},
    ended_at = ended_at - iif(generation = (SELECT max(generation) FROM plan_periods), 0, ${DAYS * DAY})`
  await step(
    `To have something to bill, the demo backdates the plan by ${DAYS} days in its throw-away database`,
    () => queryLocalD1(stack, backdate),
  )
  const bill = await step('Fly asks for the bill', async () => {
    // The range starts one day earlier than needed, in case midnight has just passed.
    const bill = await fetchBill(stack.context, { from: dayOf(Date.now() - (DAYS + 1) * DAY) })
    assert(
      bill.items.some(({ type }) => type === 'plan'),
      'the bill has no line for the plan',
    )
    assert(!isPaid || bill.totalCosts > 0, 'a paid plan has cost nothing')
    return bill
  })
  console.log(['', ...billLines(bill).map(printable)].join('\n'))
}

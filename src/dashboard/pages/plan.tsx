// Shows what a change of plan takes away, and asks.

import { Hono } from 'hono'
import type { DayOfUsage } from '../../billing/corrections/correction-sql.ts'
import { listUsage } from '../../billing/corrections/correction-sql.ts'
import { describePlanPrice, planFeatures } from '../../billing/plans/describe.ts'
import { lossesOf } from '../../billing/plans/losses.ts'
import { redirectWithFlash } from '../../http/flash.ts'
import { sumOf } from '../../lib/collections.ts'
import { formatQuantity } from '../../lib/quantity.ts'
import { startOfMonth } from '../../lib/time.ts'
import type { Plan } from '../../model/plan.ts'
import { findPlan, offeredPlans } from '../../model/plan.ts'
import { Hidden } from '../../ui/forms.tsx'
import { daysOfMonth } from '../../ui/month.tsx'
import { Notice } from '../../ui/parts.tsx'
import { CostOfLeaving, collectNow, costsOfLeaving } from '../cost-of-leaving.tsx'
import { plansOfRecord } from '../plan-news.tsx'
import type { ResourceEnv } from '../scope.tsx'
import { requireAdmin } from '../scope.tsx'

/** A sentence for each of the plan's caps that this month's use has reached already. */
function capsReached({ overage, meters = {} }: Plan, usage: DayOfUsage[]): string[] {
  if (overage !== 'refuse') return []
  return Object.entries(meters).flatMap(([name, { label, unit, kind, included }]) => {
    const totals = usage.filter(({ meter }) => meter === name).map(({ total }) => total)
    const used = kind === 'gauge' ? (totals.at(-1) ?? 0) : sumOf(totals, (total) => total)
    if (used === 0 || used < included) return []
    const until = kind === 'gauge' ? 'until you use less' : 'until the month ends'
    return `${label}: you have used ${formatQuantity(used, unit)}, and the plan allows ${formatQuantity(included, unit)}. Further use is refused at once, ${until}.`
  })
}

export const planPages = (): Hono<ResourceEnv> =>
  new Hono<ResourceEnv>().get('/plan', async (c) => {
    const { runtime, scope } = c.var
    const { record, url } = scope
    const id = c.req.query('plan')
    if (id === undefined) return c.redirect(url)
    requireAdmin(scope)
    const choices = [...offeredPlans(runtime.plans, record.organizationId), ...plansOfRecord(record)]
    const next = choices.includes(id) && findPlan(runtime.plans, id)
    if (!next) return redirectWithFlash(c, `${url}/settings`, 'That plan cannot be chosen.', 'warn')
    if (id === record.plan && record.status === 'ready')
      return redirectWithFlash(c, `${url}/settings`, `It is on the ${next.label} plan already.`)

    const current = findPlan(runtime.plans, record.runningPlan ?? record.plan) ?? next
    const isLeaving = current !== next
    if (isLeaving && next.overage === 'refuse') await collectNow(runtime, record)
    const cents = isLeaving ? ((await costsOfLeaving(runtime, record)).get(id) ?? 0) : 0
    const { from, to } = daysOfMonth(startOfMonth(Date.now()))
    const usage = await runtime.db.all(listUsage(record.id, from, to))
    const losses = isLeaving ? [...capsReached(next, usage), ...lossesOf(current, next)] : []
    return scope.render(
      'Settings',
      <form class="card" method="post" action={`${url}/plan`}>
        <h2>Change to the {next.label} plan?</h2>
        <p>
          It costs {describePlanPrice(next)}, from when it runs.{' '}
          <span class="muted block">{planFeatures(next).join(' · ')}</span>
          <CostOfLeaving action="Changing to this plan" cents={cents} />
        </p>
        {losses.map((loss) => (
          <Notice tone="warn">{loss}</Notice>
        ))}
        <Hidden fields={{ plan: id }} />
        <div class="inline">
          <button class="primary" type="submit">
            Change plan
          </button>
          <a class="button" href={`${url}/settings`}>
            Leave it as it is
          </a>
        </div>
      </form>,
    )
  })

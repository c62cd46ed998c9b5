import { type Context, Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { describePriceChange } from '../../billing/plans/announcements.ts'
import { describePlanPrice, planFeatures } from '../../billing/plans/describe.ts'
import { findTrialEnd } from '../../billing/plans/trial-sql.ts'
import { findResource } from '../../db/resource-lookup-sql.ts'
import { readForm } from '../../http/body.ts'
import { redirectWithFlash } from '../../http/flash.ts'
import { formatTime } from '../../lib/time.ts'
import { organizationPath } from '../../model/paths.ts'
import type { Plan } from '../../model/plan.ts'
import { offeredPlans } from '../../model/plan.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { deleteResource, setDeletionProtection } from '../../resources/changes/delete.ts'
import { retryResource } from '../../resources/changes/retry.ts'
import { updateSpec } from '../../resources/changes/update.ts'
import { DeleteForm, describeDeletion, isConfirmed, NOT_CONFIRMED } from '../../ui/delete-form.tsx'
import { refusalOf } from '../../ui/forms.tsx'
import { Card, Notice, Time } from '../../ui/parts.tsx'
import { planChangeOf } from '../../ui/plan-names.ts'
import { CostOfLeaving, costsOfLeaving } from '../cost-of-leaving.tsx'
import { plansOfRecord } from '../plan-news.tsx'
import { type ResourceEnv, requireAdmin } from '../scope.tsx'

interface PlanChoiceProps {
  id: string
  plan: Plan
  record: ResourceRecord
  costOfLeaving: number
  trialEndsAt?: number
  isChanging: boolean
}

function PlanChoice({
  id,
  plan,
  record,
  costOfLeaving,
  trialEndsAt = 0,
  isChanging,
}: PlanChoiceProps): Child {
  const isRunning = id === (record.runningPlan ?? record.plan)
  const mark = isRunning ? 'current' : id === record.plan && `change ${planChangeOf(record)}`
  return (
    <label class="choice">
      <input type="radio" name="plan" value={id} checked={isRunning} required />
      {/* Only the words are live, so that a refresh never undoes a choice. */}
      <span id={`plan-${id}`} data-live={isChanging || undefined}>
        <b>{plan.label}</b>, {describePlanPrice(plan)}
        {mark && ` (${mark})`}
        {plan.retired && (
          <span class="warn block">
            This plan is retired. You can keep it, but you cannot come back to it once you leave.
          </span>
        )}
        <span class="muted block">{planFeatures(plan).join(' · ')}</span>
        {trialEndsAt > Date.now() && (
          <span class="block">
            Free trial: its monthly price is not charged until <Time at={trialEndsAt} />.
          </span>
        )}
        {describePriceChange(plan).length > 0 && (
          <span class="warn block">{describePriceChange(plan).join(' ')}</span>
        )}
        {!isRunning && <CostOfLeaving action="Changing to this plan" cents={costOfLeaving} />}
      </span>
    </label>
  )
}

const Protection = ({ url, isOn }: { url: string; isOn: boolean }): Child => (
  <Card title="Deletion protection">
    <form class="stack" method="post" action={`${url}/protection`}>
      <p>
        It is <b>{isOn ? 'on' : 'off'}</b>. While it is on, the extension cannot be deleted here or through
        Fly.io.
      </p>
      <button type="submit" name="protected" value={isOn ? 'off' : 'on'}>
        Turn protection {isOn ? 'off' : 'on'}
      </button>
    </form>
  </Card>
)

async function settingsPage(c: Context<ResourceEnv>, refusal?: string): Promise<Response> {
  const { runtime, scope } = c.var
  const { record, url } = scope
  requireAdmin(scope)
  const choices = [...offeredPlans(runtime.plans, record.organizationId), ...plansOfRecord(record)]
  const plans = Object.entries(runtime.plans).filter(([id]) => choices.includes(id))
  const { trialEnds } = await runtime.db.batch({
    trialEnds: plans.map(([id, { trialDays }]) =>
      trialDays ? findTrialEnd(record.organizationId, id, trialDays, Date.now()) : undefined,
    ),
  })
  const costs = await costsOfLeaving(runtime, record)

  return scope.render(
    'Settings',
    <>
      {refusal && <Notice tone="bad">{refusal}</Notice>}
      <Card title="Plan">
        <form class="stack" method="get" action={`${url}/plan`}>
          <fieldset>
            <legend class="muted">You pay for each plan for the time that it runs.</legend>
            {plans.map(([id, plan]) => (
              <PlanChoice
                id={id}
                plan={plan}
                record={record}
                costOfLeaving={costs.get(id) ?? 0}
                trialEndsAt={trialEnds.find((trial) => trial.plan === id)?.endsAt}
                isChanging={scope.isChanging}
              />
            ))}
          </fieldset>
          <button class="primary" type="submit">
            Review the change
          </button>
        </form>
      </Card>
      <Protection url={url} isOn={Boolean(record.isProtected)} />
      <Card title="Delete">
        <p>
          {describeDeletion(runtime.backend, `Until then, ${runtime.productName} can restore it for you.`)}
          <CostOfLeaving action="Deleting it" cents={costs.get(undefined) ?? 0} />
        </p>
        {record.isProtected ? (
          <p class="muted">Deletion protection is on. Turn it off first.</p>
        ) : (
          <DeleteForm url={`${url}/delete`} name={record.name} />
        )}
      </Card>
    </>,
    refusal ? 400 : 200,
  )
}

export const settingsPages = (): Hono<ResourceEnv> =>
  new Hono<ResourceEnv>()
    .get('/settings', (c) => settingsPage(c))
    .post('/plan', async (c) => {
      const { runtime, scope } = c.var
      const plan = String((await readForm(c)).plan)
      const refusal = await refusalOf(() =>
        updateSpec(runtime, scope.record.id, { plan }, { actor: scope.actor }),
      )
      return refusal ? settingsPage(c, refusal) : c.redirect(scope.url, 303)
    })
    .post('/retry', async (c) => {
      const { runtime, scope } = c.var
      await retryResource(runtime, scope.record.id, { actor: scope.actor })
      return c.redirect(scope.url, 303)
    })
    .post('/protection', async (c) => {
      const { runtime, scope } = c.var
      const isProtected = (await readForm(c)).protected !== 'off'
      await setDeletionProtection(runtime, scope.record, isProtected, { actor: scope.actor })
      return c.redirect(`${scope.url}/settings`, 303)
    })
    .post('/delete', async (c) => {
      const { runtime, scope } = c.var
      if (!(await isConfirmed(c, scope.record))) return settingsPage(c, NOT_CONFIRMED)
      const refusal = await refusalOf(() => deleteResource(runtime, scope.record.id, { actor: scope.actor }))
      if (refusal) return settingsPage(c, refusal)
      const { keptUntil } = (await runtime.db.first(findResource(scope.record.id))) ?? {}
      const keeping = keptUntil === undefined ? '' : ` Its data is kept until ${formatTime(keptUntil)}.`
      const url = runtime.settings.PUBLIC_URL + organizationPath(scope.organizationId)
      return redirectWithFlash(c, url, `${scope.record.name} is deleted.${keeping}`)
    })

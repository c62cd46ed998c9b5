import { type Context, Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { formatCents, planFeatures } from '../../billing/format.ts'
import { readForm } from '../../http/body.ts'
import { organizationPath } from '../../http/paths.ts'
import { retryResource } from '../../lifecycle/change.ts'
import { deleteResource } from '../../lifecycle/delete.ts'
import { updateSpec } from '../../lifecycle/update.ts'
import type { Plan } from '../../model/plan.ts'
import { Card, Notice } from '../parts.tsx'
import { type ResourceEnv, refusalOf, requireAdmin } from '../scope.tsx'

const PlanChoice = ({ id, plan, isCurrent }: { id: string; plan: Plan; isCurrent: boolean }): Child => (
  <label class="choice">
    <input type="radio" name="plan" value={id} checked={isCurrent} required />
    <span>
      <b>{plan.label}</b>, {formatCents(plan.monthlyCents)} a month{isCurrent && ' (current)'}
      <br />
      <span class="muted">{planFeatures(plan).join(' · ')}</span>
    </span>
  </label>
)

function settingsPage(c: Context<ResourceEnv>, refusal?: string): Response | Promise<Response> {
  const { runtime, scope } = c.var
  const { record, url } = scope
  requireAdmin(scope)
  const plans = Object.entries(runtime.backend.plans).filter(
    ([id, plan]) => !plan.retired || id === record.plan,
  )
  return scope.render(
    'Settings',
    <>
      {refusal && <Notice tone="bad">{refusal}</Notice>}
      <Card title="Plan">
        <form class="stack" method="post" action={`${url}/plan`}>
          <fieldset>
            <legend class="muted">You pay for each plan for the time that it runs.</legend>
            {plans.map(([id, plan]) => (
              <PlanChoice id={id} plan={plan} isCurrent={id === record.plan} />
            ))}
          </fieldset>
          <button class="primary" type="submit">
            Change plan
          </button>
        </form>
      </Card>
      <Card title="Delete">
        <p>This erases the extension's data and ends its credentials. It cannot be undone.</p>
        <form class="inline" method="post" action={`${url}/delete`}>
          <label class="wide">
            <span>
              Type <b>{record.name}</b> to confirm
            </span>
            <input name="name" required autocomplete="off" autocapitalize="off" spellcheck={false} />
          </label>
          <button class="bad" type="submit">
            Delete extension
          </button>
        </form>
      </Card>
    </>,
    refusal ? 400 : 200,
  )
}

/** A page shows runs of spaces as one, and keyboards differ in how they compose accents. */
const asTyped = (name: unknown): string =>
  String(name ?? '')
    .normalize()
    .replace(/\s+/g, ' ')
    .trim()

export const settingsPages = new Hono<ResourceEnv>()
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
  .post('/delete', async (c) => {
    const { runtime, scope } = c.var
    if (asTyped((await readForm(c)).name) !== asTyped(scope.record.name)) {
      return settingsPage(c, 'That is not the name of this extension, so nothing was deleted.')
    }
    await deleteResource(runtime, scope.record.id, { actor: scope.actor })
    return c.redirect(runtime.settings.PUBLIC_URL + organizationPath(scope.organizationId), 303)
  })

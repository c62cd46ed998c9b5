// Held usage, corrections to a day's usage, and the withdrawal of a mistyped price.

import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import type { CorrectionRequest } from '../billing/corrections/correct.ts'
import { correctionRequest } from '../billing/corrections/correct.ts'
import type { HoldDecision } from '../billing/corrections/resolve-hold.ts'
import type { HeldUsage } from '../billing/usage/hold-sql.ts'
import { isTooLargeToCompute } from '../billing/usage/holds.ts'
import { readForm } from '../http/body.ts'
import { parse } from '../lib/parse.ts'
import { formatCents, formatQuantity, parseCount } from '../lib/quantity.ts'
import { randomHex } from '../lib/secrets.ts'
import { dayOf } from '../lib/time.ts'
import type { Plan } from '../model/plan.ts'
import { findMeter } from '../model/plan.ts'
import * as actions from '../operator/actions.ts'
import { correctionReport } from '../operator/reports.ts'
import { describeCorrection } from '../ui/corrections.ts'
import { Action, Card, Select, Time } from '../ui/parts.tsx'
import type { ConsoleEnv, OperatorConsole } from './frame.tsx'
import { resourceUrl } from './frame.tsx'

export function heldUsageRow(
  console: OperatorConsole,
  plans: Record<string, Plan>,
  hold: HeldUsage,
): Child[] {
  const { id, resourceId, day, meter, quantity, cents, dueAt } = hold
  const { label = meter, unit = '' } = findMeter(plans, meter) ?? {}
  const decide = (decision: HoldDecision, verb: string): Child => (
    <Action
      url={console.url(`/held-usage/${id}/${decision}`)}
      label={`${verb}: ${label} of ${resourceId} on ${day}`}
    >
      {verb}
    </Action>
  )
  return [
    <a href={resourceUrl(console, resourceId)}>{resourceId}</a>,
    `${label} on ${day}: ${formatQuantity(quantity, unit)} more, about ${formatCents(cents)}`,
    dueAt === undefined ? 'Never by itself' : <Time at={dueAt} />,
    <span>
      {!isTooLargeToCompute(hold) && decide('accept', 'Accept')} {decide('reject', 'Reject')}
    </span>,
  ]
}

export function CorrectionForm({ url, plans }: { url: string; plans: Record<string, Plan> }): Child {
  const meters = [...new Set(Object.values(plans).flatMap((plan) => Object.keys(plan.meters ?? {})))]
  if (meters.length === 0) return undefined
  return (
    <Card title="Correct a day's usage">
      <form class="inline" method="get" action={`${url}/usage-corrections`}>
        <label>
          Day (UTC) <input type="date" name="day" max={dayOf(Date.now())} required />
        </label>
        <Select label="Meter" name="meter" options={meters} />
        <label>
          The day's right total <input name="total" inputmode="numeric" required />
        </label>
        <label class="wide">
          Reason, which the customer reads <input name="reason" maxlength={255} required />
        </label>
        <button type="submit">Preview the correction</button>
      </form>
    </Card>
  )
}

function requestOf({
  id,
  day,
  meter,
  total = '',
  reason,
}: Record<string, string | undefined>): CorrectionRequest {
  return parse(correctionRequest, { id, day, meter, total: parseCount(total), reason })
}

export const usagePages = new Hono<ConsoleEnv>()
  .get('/resources/:resourceId/usage-corrections', async (c) => {
    const { operator, console } = c.var
    const resourceId = c.req.param('resourceId')
    // The id is chosen with the page, so that sending the form twice makes one correction.
    const request = requestOf({ ...c.req.query(), id: `console-${randomHex(8)}` })
    const correction = await actions.correct(operator, resourceId, { ...request, dry_run: true })
    return console.render(
      "Correct a day's usage",
      <form class="card" method="post" action={`${resourceUrl(console, resourceId)}/usage-corrections`}>
        <p>{describeCorrection(correctionReport(correction))}</p>
        <p class="muted">Nothing has been changed yet. The customer will read: {request.reason}</p>
        {Object.entries(request).map(([name, value]) => (
          <input type="hidden" name={name} value={String(value)} />
        ))}
        <button class="primary" type="submit">
          Correct it
        </button>
      </form>,
    )
  })
  .post('/resources/:resourceId/usage-corrections', async (c) => {
    const resourceId = c.req.param('resourceId')
    await actions.correct(c.var.operator, resourceId, requestOf(await readForm(c)))
    return c.redirect(resourceUrl(c.var.console, resourceId), 303)
  })
  .post('/held-usage/:holdId/:decision{accept|reject}', async (c) => {
    await actions.decideHold(c.var.operator, c.req.param('holdId'), c.req.param('decision') as HoldDecision)
    return c.redirect(`${c.var.runtime.settings.PUBLIC_URL}/admin`, 303)
  })
  .post('/withdraw-price', async (c) => {
    await actions.withdrawOpenPrice(c.var.operator, (await readForm(c)).plan ?? '')
    return c.redirect(c.var.console.url('/audit'), 303)
  })

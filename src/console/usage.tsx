// A resource's usage, held usage, corrections to a day's usage, and the withdrawal of a mistyped price.

import type { Context } from 'hono'
import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import type { CorrectionRequest } from '../billing/corrections/correct.ts'
import { correctionRequest } from '../billing/corrections/correct.ts'
import type { DayOfUsage } from '../billing/corrections/correction-sql.ts'
import type { HoldDecision } from '../billing/corrections/resolve-hold.ts'
import type { HeldUsage } from '../billing/usage/hold-sql.ts'
import { isTooLargeToCompute } from '../billing/usage/holds.ts'
import { readForm } from '../http/body.ts'
import { redirectWithFlash } from '../http/flash.ts'
import { parse } from '../lib/parse.ts'
import { formatCents, formatQuantity, parseCount } from '../lib/quantity.ts'
import { randomHex } from '../lib/secrets.ts'
import type { Day } from '../lib/time.ts'
import { monthOf } from '../lib/time.ts'
import type { Plan } from '../model/plan.ts'
import { findMeter } from '../model/plan.ts'
import * as actions from '../operator/actions.ts'
import { correctionReport } from '../operator/reports.ts'
import { describeCorrection } from '../ui/corrections.ts'
import type { Refused, Typed } from '../ui/forms.tsx'
import { Field, Hidden } from '../ui/forms.tsx'
import { Chart, MonthLinks, monthName } from '../ui/month.tsx'
import { Action, Card, Select, Time } from '../ui/parts.tsx'
import type { ConsoleEnv, OperatorConsole } from './frame.tsx'
import { resourceUrl } from './frame.tsx'

export function heldUsageCells(
  console: OperatorConsole,
  plans: Record<string, Plan>,
  hold: HeldUsage,
  resourceName: string,
): Child[] {
  const { id, day, meter, quantity, cents, dueAt } = hold
  const { label = meter, unit = '' } = findMeter(plans, meter) ?? {}
  const decide = (decision: HoldDecision, verb: string): Child => (
    <Action
      url={console.url(`/held-usage/${id}/${decision}`)}
      label={`${verb}: ${label} of ${resourceName} on ${day}`}
    >
      {verb}
    </Action>
  )
  return [
    `${label} on ${day}: ${formatQuantity(quantity, unit)} more, about ${formatCents(cents)}`,
    dueAt === undefined ? 'Never by itself' : <Time at={dueAt} />,
    console.canAct && (
      <span>
        {!isTooLargeToCompute(hold) && decide('accept', 'Accept')} {decide('reject', 'Reject')}
      </span>
    ),
  ]
}

interface UsageProps {
  c: Context<ConsoleEnv>
  url: string
  start: number
  usage: DayOfUsage[]
  refused?: Refused
}

/** A month's usage by day and meter. Choosing a day fills in the form that corrects it. */
export function Usage({ c, url, start, usage, refused }: UsageProps): Child {
  const {
    runtime: { plans },
    console,
  } = c.var
  const byMeter = Map.groupBy(usage, ({ meter }) => meter)
  const declared = Object.values(plans).flatMap((plan) => Object.keys(plan.meters ?? {}))
  const meters = [...new Set([...declared, ...byMeter.keys()])]
  if (meters.length === 0) return undefined

  const chartOf = ([meter, days]: [string, DayOfUsage[]]): Child => {
    const { label = meter, unit = '' } = findMeter(plans, meter) ?? {}
    const byDay = new Map(days.map(({ day, total }) => [day, total]))
    const linkOf = (day: Day): Child => (
      <a href={`${url}?${new URLSearchParams({ month: monthOf(start), day, meter })}#correct`}>
        Correct {day}
      </a>
    )
    return (
      <Chart
        series={{ title: `${label} by day`, unit, byDay }}
        start={start}
        linkOf={console.canAct ? linkOf : undefined}
      />
    )
  }
  const chosen = usage.find(({ day, meter }) => day === c.req.query('day') && meter === c.req.query('meter'))
  return (
    <>
      <Card title={`Usage in ${monthName(start)}`}>
        <MonthLinks url={url} start={start} />
        {usage.length === 0 && <p class="empty">No usage has been recorded in this month.</p>}
      </Card>
      {[...byMeter].map(chartOf)}
      {console.canAct && (
        <section class="card" id="correct">
          <h2>Correct a day's usage</h2>
          {chosen && (
            <p>
              {chosen.meter} on {chosen.day} stands at {formatQuantity(chosen.total, '')}.
            </p>
          )}
          <form class="inline" method="get" action={`${url}/usage-corrections`}>
            <Field label="Day (UTC)" name="day" type="date" value={chosen?.day} refused={refused} />
            <Select
              label="Meter"
              name="meter"
              options={meters}
              value={refused?.typed.meter ?? chosen?.meter}
            />
            <Field label="The day's right total" name="total" inputmode="numeric" refused={refused} />
            <Field label="Reason, which the customer reads" name="reason" isWide refused={refused} />
            <button type="submit">Preview the correction</button>
          </form>
        </section>
      )}
    </>
  )
}

export const correctionOf = ({ id, day, meter, total = '', reason }: Typed): CorrectionRequest =>
  parse(correctionRequest, { id, day, meter, total: parseCount(total, 'total'), reason })

export async function previewCorrection(
  c: Context<ConsoleEnv>,
  resourceId: string,
  typed: Typed,
): Promise<Response> {
  const { operator, console } = c.var
  // The id is chosen with the page, so that sending the form twice makes one correction.
  const request = correctionOf({ ...typed, id: `console-${randomHex(8)}` })
  const correction = await actions.correct(operator, resourceId, { ...request, dry_run: true })
  const { id, day, meter, total, reason } = request
  return console.render(
    "Correct a day's usage",
    <form class="card" method="post" action={`${resourceUrl(console, resourceId)}/usage-corrections`}>
      <p>{describeCorrection(correctionReport(correction))}</p>
      <p class="muted">Nothing has been changed yet. The customer will read: {reason}</p>
      <Hidden fields={{ id, day, meter, total, reason }} />
      <button class="primary" type="submit">
        Correct it
      </button>
    </form>,
  )
}

export const usagePages = (): Hono<ConsoleEnv> =>
  new Hono<ConsoleEnv>()
    .post('/held-usage/:holdId/:decision{accept|reject}', async (c) => {
      const decision = c.req.param('decision') as HoldDecision
      await actions.decideHold(c.var.operator, c.req.param('holdId'), decision)
      return redirectWithFlash(
        c,
        c.var.console.home,
        decision === 'accept' ? 'The usage is billed.' : 'The usage is dropped.',
      )
    })
    .post('/withdraw-price', async (c) => {
      const { plan = '' } = await readForm(c)
      const { from } = await actions.withdrawOpenPrice(c.var.operator, plan)
      return redirectWithFlash(
        c,
        c.var.console.url('/fleet'),
        `The deployed price of ${plan} holds from ${from} on.`,
      )
    })

// Pages that show one month: which month, the links to others, and a chart of its days.

import type { Context } from 'hono'
import type { Child, PropsWithChildren } from 'hono/jsx'
import { badRequest } from '../lib/http-errors.ts'
import { formatCents, formatQuantity } from '../lib/quantity.ts'
import type { Day } from '../lib/time.ts'
import { DAY, dayOf, daysBetween, monthOf, startOfMonth } from '../lib/time.ts'
import { earliestBillableDay } from '../model/billing-calendar.ts'
import type { UsageSeries } from './bill-summary.ts'
import { Card, Table } from './parts.tsx'

/** The start of the month that the query names, or of this one. */
export function monthAskedFor(c: Context): number {
  const month = c.req.query('month') || monthOf(Date.now())
  if (!/^\d{4}-(0[1-9]|1[0-2])$/.test(month)) throw badRequest('month must be a month, as YYYY-MM.')
  return Date.parse(month)
}

interface MonthCardProps {
  start: number
  totalCents: number
  /** Of the page itself, since a form that was refused is shown under another address. */
  url: string
  csvUrl: string
  children: Child
}

export const monthName = (start: number): string =>
  new Date(start).toLocaleDateString('en-US', { month: 'long', year: 'numeric', timeZone: 'UTC' })

export const MonthLinks = ({
  url,
  start,
  children,
}: PropsWithChildren<{ url: string; start: number }>): Child => (
  <nav class="title" aria-label="Months">
    {dayOf(start) > earliestBillableDay(Date.now()) && (
      <a href={`${url}?month=${monthOf(start - DAY)}`}>Previous month</a>
    )}
    {startOfMonth(start, 1) <= Date.now() && (
      <a href={`${url}?month=${monthOf(startOfMonth(start, 1))}`}>Next month</a>
    )}
    {children}
  </nav>
)

export const daysOfMonth = (start: number): { from: Day; to: Day } => ({
  from: dayOf(start),
  to: dayOf(startOfMonth(start, 1) - DAY),
})

export function MonthCard({ start, totalCents, url, csvUrl, children }: MonthCardProps): Child {
  const isOver = startOfMonth(start, 1) <= Date.now()
  const name = monthName(start)
  return (
    <Card title={isOver ? name : `${name} so far`}>
      <div class="title spread">
        <p class="figure">{formatCents(totalCents)}</p>
        <MonthLinks url={url} start={start}>
          <a class="button small" href={`${csvUrl}?month=${monthOf(start)}`}>
            Download CSV
          </a>
        </MonthLinks>
      </div>
      {children}
    </Card>
  )
}

/** The top of an axis that has `largest` on it. Both it and its half, which is the middle tick, are round and whole. */
function axisTopOf(largest: number, unit: string): number {
  const half = Math.max(largest / 2, 1)
  if (unit === 'bytes') return 2 * 2 ** Math.ceil(Math.log2(half))
  const magnitude = 10 ** Math.floor(Math.log10(half))
  return 2 * magnitude * ([1, 2, 3, 4, 5].find((step) => step * magnitude >= half) ?? 10)
}

interface ChartProps {
  series: UsageSeries
  start: number
  /** What stands for a day among the figures. */
  linkOf?: (day: Day) => Child
}

export function Chart({ series: { title, unit, byDay }, start, linkOf }: ChartProps): Child {
  const days = daysBetween(start, startOfMonth(start, 1))
  const most = axisTopOf(Math.max(...byDay.values()), unit)
  const width = days.length * 10
  const figures = [...byDay].map(([day, amount]) => [linkOf?.(day) ?? day, formatQuantity(amount, unit)])
  return (
    <Card title={title}>
      <div class="plot">
        <div class="y-axis muted" aria-hidden="true">
          {[most, most / 2, 0].map((amount) => (
            <span>{formatQuantity(amount, unit)}</span>
          ))}
        </div>
        <svg
          class="chart"
          viewBox={`0 4 ${width} 96`}
          preserveAspectRatio="none"
          role="img"
          aria-label={title}
        >
          <path d={`M0 4H${width}M0 52H${width}`} />
          {[...byDay].map(([day, amount]) => {
            const height = Math.max(Math.round((96 * amount) / most), Math.sign(amount))
            return (
              <rect x={days.indexOf(day) * 10 + 1} y={100 - height} width={8} height={height}>
                <title>{`${day}: ${formatQuantity(amount, unit)}`}</title>
              </rect>
            )
          })}
        </svg>
        <div class="x-axis muted" aria-hidden="true">
          {days.map((_, index) => (
            <span>{index % 7 === 0 ? index + 1 : ''}</span>
          ))}
        </div>
      </div>
      <details>
        <summary>Show the figures</summary>
        <Table numeric columns={['Day', 'Amount']} rows={figures} empty="" />
      </details>
    </Card>
  )
}

import type { Context } from 'hono'
import type { Child } from 'hono/jsx'
import { findOrganization } from '../auth/customers/account-sql.ts'
import { openBill } from '../billing/bills/open-bill.ts'
import { firstRow } from '../db/results.ts'
import type { BillItem } from '../fly/bill-reply.ts'
import { itemOf } from '../fly/bill-reply.ts'
import { replyWithCsv } from '../http/stream.ts'
import { formatCents, formatQuantity } from '../lib/quantity.ts'
import { monthOf } from '../lib/time.ts'
import { noSuchOrganization } from '../model/refusals.ts'
import { listDeleted } from '../resources/resource-sql.ts'
import { billAsCsv } from '../ui/bill-csv.ts'
import { BillSummary, SUMMARY_COLUMNS } from '../ui/bill-summary.ts'
import { daysOfMonth, MonthCard, monthAskedFor } from '../ui/month.tsx'
import { Table } from '../ui/parts.tsx'
import type { ConsoleEnv } from './frame.tsx'
import { organizationUrl } from './frame.tsx'

// An organization's bill for one month, line for line as Fly gets it.

const MOST_LINES = 500
const MOST_SUMMARY_ROWS = 100

function lineOf({
  date,
  closed,
  resourceName,
  itemName,
  itemIdentifier,
  usageTotal,
  usageBillable = 0,
  usageUnit = '',
  costs,
}: BillItem): Child[] {
  return [
    <time>{closed ? date : `${date}, open`}</time>,
    resourceName || 'All',
    <span>
      {itemName}
      <small class="muted block">{itemIdentifier}</small>
    </span>,
    usageTotal !== undefined &&
      `${formatQuantity(usageTotal, usageUnit)}, ${formatQuantity(usageBillable, usageUnit)} billed`,
    formatCents(costs),
  ]
}

/** With `?resource=`, only that resource's lines are listed. */
export async function billOf(c: Context<ConsoleEnv>, organizationId: string): Promise<Child> {
  const { runtime, console } = c.var
  const start = monthAskedFor(c)
  const resourceId = c.req.query('resource')
  const { lines, range, totals, extraRows } = await openBill(
    runtime,
    { organizationId, ...daysOfMonth(start) },
    { deleted: listDeleted(organizationId, start) },
  )
  const summary = new BillSummary()
  const listed: BillItem[] = []
  let count = 0
  for await (const charges of lines) {
    for (const item of charges.map((charge) => itemOf(charge, range.asOf))) {
      summary.add(item)
      if (item.resourceId === (resourceId ?? item.resourceId) && ++count <= MOST_LINES) listed.push(item)
    }
  }
  const whose =
    resourceId === undefined ? 'Every line' : `The lines of ${listed.at(-1)?.resourceName ?? resourceId}`
  return (
    <div id="bill">
      <MonthCard
        start={start}
        totalCents={totals().totalCents}
        url={organizationUrl(console, organizationId)}
        csvUrl={`${organizationUrl(console, organizationId)}/bill.csv`}
      >
        <Table
          numeric
          columns={SUMMARY_COLUMNS}
          rows={summary.rows(MOST_SUMMARY_ROWS, extraRows.deleted)}
          empty="No charges in this month."
        />
        {count > 0 && (
          <details open={resourceId !== undefined}>
            <summary>
              {whose}, as Fly.io gets them ({count})
            </summary>
            <Table
              numeric
              columns={['Day', 'Extension', 'Item', 'Quantity', 'Amount']}
              rows={listed.map(lineOf)}
              empty=""
            />
            {count > MOST_LINES && (
              <p class="muted">
                These are the first {MOST_LINES}. The CSV has all, and a resource's page leads to its own.
              </p>
            )}
          </details>
        )}
      </MonthCard>
    </div>
  )
}

export async function billCsv(c: Context<ConsoleEnv>): Promise<Response> {
  const start = monthAskedFor(c)
  const organizationId = c.req.param('id') ?? ''
  const bill = await openBill(
    c.var.runtime,
    { organizationId, ...daysOfMonth(start) },
    { organization: firstRow(findOrganization(organizationId)) },
  )
  if (!bill.extraRows.organization) throw noSuchOrganization()
  return replyWithCsv(c, `charges-${monthOf(start)}.csv`, billAsCsv(bill))
}

// A bill as people read it, on the dashboard and in the CLI alike.

import type { BillItem } from '../fly/bill-reply.ts'
import { entryOf, sumOf } from '../lib/collections.ts'
import type { CsvValue } from '../lib/csv.ts'
import { csvLine } from '../lib/csv.ts'
import { countOf, formatCents, formatQuantity } from '../lib/quantity.ts'
import type { Day } from '../lib/time.ts'
import { DAY, dayOf, monthLength } from '../lib/time.ts'

export const SUMMARY_COLUMNS = ['Extension', 'Item', 'Quantity', 'Amount']

export const FORECAST_METHOD =
  "The forecast assumes that plans and stored amounts stay as they are, and that usage goes on at its average of this month's last seven days."

/** One resource's items of one name, added up. Its date and the resource's name are those of the last. */
interface Row
  extends Pick<
    BillItem,
    'resourceId' | 'resourceName' | 'itemName' | 'type' | 'date' | 'usageUnit' | 'usageKind'
  > {
  days: number
  cents: number
  used: number
  billable: number
}

export interface UsageSeries {
  title: string
  unit: string
  byDay: Map<Day, number>
}

function describeQuantity({
  type,
  date,
  usageUnit = '',
  usageKind,
  days,
  cents,
  used,
  billable,
}: Row): string {
  if (type !== 'usage' || cents < 0) return `on ${countOf(days, 'day')}`

  const isGauge = usageKind === 'gauge'
  const scale = isGauge ? monthLength(Date.parse(date)) / DAY : 1
  const billed = billable > 0 ? `${formatQuantity(billable / scale, usageUnit)} billed` : 'included'
  if (used === 0) return billed
  if (used < 0) return `${formatQuantity(-used / scale, usageUnit)} less`
  return `${formatQuantity(used / scale, usageUnit)}${isGauge ? ' on average over the month' : ''}, ${billed}`
}

/** Takes a bill's items in order, and keeps only their sums. */
export class BillSummary {
  readonly #rows = new Map<string, Row>()
  readonly #series = new Map<string, UsageSeries>()

  constructor(items: BillItem[] = []) {
    for (const item of items) this.add(item)
  }

  add(item: BillItem): void {
    const { resourceId, resourceName, itemName, type, date, costs } = item
    const { usageTotal = 0, usageBillable = 0, usageUnit = '', usageKind } = item
    const row = entryOf(this.#rows, `${resourceId} ${itemName}`, () => ({
      resourceId,
      resourceName,
      itemName,
      type,
      date,
      usageUnit,
      usageKind,
      days: 1,
      cents: 0,
      used: 0,
      billable: 0,
    }))
    row.days += Number(row.date !== date)
    row.date = date
    row.resourceName = resourceName
    row.cents += costs
    row.used += usageTotal
    row.billable += usageBillable
    // A correction is about another day than the one that it is billed on.
    if (usageTotal === 0 || item.itemIdentifier.includes('/correction/')) return

    const title = usageKind === 'gauge' ? `${itemName}, at each day's peak` : `${itemName} by day`
    const { byDay } = entryOf(this.#series, title, () => ({ title, unit: usageUnit, byDay: new Map() }))
    byDay.set(date, (byDay.get(date) ?? 0) + usageTotal)
  }

  get series(): UsageSeries[] {
    return [...this.#series.values()]
  }

  /** By extension, and then the waivers and credits. Of more than `limit`, the largest are shown and the rest summed up. */
  rows(limit = Infinity, deleted: { id: string; deletedAt: number }[] = []): string[][] {
    // A new extension may have the name of a deleted one.
    const marks = new Map(deleted.map(({ id, deletedAt }) => [id, ` (deleted on ${dayOf(deletedAt)})`]))
    const nameOf = (row: Row): string => (row.resourceName || 'All') + (marks.get(row.resourceId) ?? '')
    const all = [...this.#rows.values()]
    if (all.length > limit) all.sort((a, b) => Math.abs(b.cents) - Math.abs(a.cents))
    const rest = all.splice(limit)
    const isCredit = ({ cents }: Row): number => Number(cents < 0)
    const shown = all
      .sort((a, b) => isCredit(a) - isCredit(b) || a.resourceName.localeCompare(b.resourceName))
      .map((row) => [nameOf(row), row.itemName, describeQuantity(row), formatCents(row.cents)])
    const more = [
      'Others',
      countOf(rest.length, 'smaller item'),
      'in the CSV',
      formatCents(sumOf(rest, ({ cents }) => cents)),
    ]
    return rest.length > 0 ? [...shown, more] : shown
  }
}

const CSV_COLUMNS: Record<string, (item: BillItem) => CsvValue> = {
  date: (item) => item.date,
  extension_id: (item) => item.resourceId,
  extension: (item) => item.resourceName,
  plan: (item) => item.plan,
  item: (item) => item.itemName,
  unit: ({ usageUnit, usageKind }) => (usageKind === 'gauge' ? `${usageUnit}, at the day's peak` : usageUnit),
  quantity: (item) => item.usageTotal,
  billable: (item) => item.usageBillable,
  cents: (item) => item.costs,
  closed: (item) => item.closed,
}

export const CSV_HEADER = `${Object.keys(CSV_COLUMNS).join(',')}\r\n`

export const csvOfItems = (items: BillItem[]): string =>
  items.map((item) => csvLine(Object.values(CSV_COLUMNS).map((cellOf) => cellOf(item)))).join('')

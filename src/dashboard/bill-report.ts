// A bill as people read it, on the dashboard and in the CLI alike.

import type { BillReply } from '../fly/bill.ts'
import type { CsvValue } from '../lib/csv.ts'
import { csvLine } from '../lib/csv.ts'
import { formatCents, formatQuantity } from '../lib/quantity.ts'
import { DAY, monthLength } from '../lib/time.ts'

type Item = BillReply['items'][number]

const sum = (items: Item[], field: 'costs' | 'usageTotal' | 'usageBillable'): number =>
  items.reduce((total, item) => total + (item[field] ?? 0), 0)

export const SUMMARY_COLUMNS = ['Extension', 'Item', 'Quantity', 'Amount']

/** `days` are one resource's items of one name. */
function describeQuantity(days: Item[]): string {
  const { type, date, usageUnit = '', usageKind } = days.at(-1) as Item
  const dayCount = new Set(days.map(({ date }) => date)).size
  if (type !== 'usage') return `on ${dayCount} ${dayCount === 1 ? 'day' : 'days'}`

  const isGauge = usageKind === 'gauge'
  const scale = isGauge ? monthLength(Date.parse(date)) / DAY : 1
  const amount = (field: 'usageTotal' | 'usageBillable'): string =>
    formatQuantity(sum(days, field) / scale, usageUnit)
  const billed = sum(days, 'usageBillable') > 0 ? `${amount('usageBillable')} billed` : 'included'
  if (sum(days, 'usageTotal') === 0) return billed
  return `${amount('usageTotal')}${isGauge ? ' on average over the month' : ''}, ${billed}`
}

/** A row for each resource's plan or meter, over all of the bill's days. */
export const summaryRows = ({ items }: BillReply): string[][] =>
  [...Map.groupBy(items, ({ resourceId, itemName }) => `${resourceId} ${itemName}`).values()]
    .map((days) => {
      const { resourceName, itemName } = days.at(-1) as Item
      return [resourceName, itemName, describeQuantity(days), formatCents(sum(days, 'costs'))]
    })
    .sort(([a = ''], [b = '']) => a.localeCompare(b))

export interface UsageSeries {
  title: string
  unit: string
  byDay: Map<string, number>
}

export const usageSeries = ({ items }: BillReply): UsageSeries[] =>
  [
    ...Map.groupBy(
      items.filter(({ usageTotal }) => usageTotal),
      ({ itemName }) => itemName,
    ),
  ].map(([label, ofMeter]) => ({
    title: ofMeter[0]?.usageKind === 'gauge' ? `${label}, at each day's peak` : `${label} by day`,
    unit: ofMeter[0]?.usageUnit ?? '',
    byDay: new Map(
      [...Map.groupBy(ofMeter, ({ date }) => date)].map(([date, day]) => [date, sum(day, 'usageTotal')]),
    ),
  }))

const csvUnit = ({ usageUnit, usageKind }: Item): string | undefined =>
  usageKind === 'gauge' ? `${usageUnit}, at the day's peak` : usageUnit

const CSV_COLUMNS: Record<string, (item: Item) => CsvValue> = {
  date: (item) => item.date,
  extension_id: (item) => item.resourceId,
  extension: (item) => item.resourceName,
  plan: (item) => item.plan,
  item: (item) => item.itemName,
  unit: csvUnit,
  quantity: (item) => item.usageTotal,
  billable: (item) => item.usageBillable,
  cents: (item) => item.costs,
  closed: (item) => item.closed,
}

export const CSV_HEADER = `${Object.keys(CSV_COLUMNS).join(',')}\r\n`

export const csvOfItem = (item: Item): string =>
  csvLine(Object.values(CSV_COLUMNS).map((cellOf) => cellOf(item)))

export const billCsv = ({ items }: BillReply): string => CSV_HEADER + items.map(csvOfItem).join('')

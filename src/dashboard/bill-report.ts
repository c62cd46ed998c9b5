// A bill as people read it, on the dashboard and in the CLI alike.

import { formatCents } from '../billing/format.ts'
import type { BillReply } from '../fly/bill.ts'
import { formatQuantity } from '../lib/quantity.ts'

type Item = BillReply['items'][number]

const sum = (items: Item[], field: 'costs' | 'usageTotal' | 'usageBillable'): number =>
  items.reduce((total, item) => total + (item[field] ?? 0), 0)

export const SUMMARY_COLUMNS = ['Extension', 'Item', 'Quantity', 'Amount']

/** A row for each resource's plan or meter, over all of the bill's days. */
export const summaryRows = ({ items }: BillReply): string[][] =>
  [...Map.groupBy(items, ({ resourceId, itemName }) => `${resourceId} ${itemName}`).values()]
    .map((days) => {
      const { resourceName, itemName, type, usageUnit = '' } = days.at(-1) as Item
      const used = formatQuantity(sum(days, 'usageTotal'), usageUnit)
      const billable = sum(days, 'usageBillable')
      const quantity =
        type === 'plan'
          ? `on ${days.length} ${days.length === 1 ? 'day' : 'days'}`
          : `${used}, ${billable > 0 ? `${formatQuantity(billable, usageUnit)} billed` : 'included'}`
      return [resourceName, itemName, quantity, formatCents(sum(days, 'costs'))]
    })
    .sort(([a = ''], [b = '']) => a.localeCompare(b))

export interface UsageSeries {
  label: string
  unit: string
  byDay: Map<string, number>
}

export const usageSeries = ({ items }: BillReply): UsageSeries[] =>
  [
    ...Map.groupBy(
      items.filter(({ type }) => type === 'usage'),
      ({ itemName }) => itemName,
    ),
  ].map(([label, ofMeter]) => ({
    label,
    unit: ofMeter[0]?.usageUnit ?? '',
    byDay: new Map(
      [...Map.groupBy(ofMeter, ({ date }) => date)].map(([date, day]) => [date, sum(day, 'usageTotal')]),
    ),
  }))

const CSV_COLUMNS = {
  date: 'date',
  extension_id: 'resourceId',
  extension: 'resourceName',
  plan: 'plan',
  item: 'itemName',
  unit: 'usageUnit',
  quantity: 'usageTotal',
  billable: 'usageBillable',
  cents: 'costs',
  closed: 'closed',
} as const

/**
 * A spreadsheet runs a cell that starts with = + - or @, so those get an apostrophe. One that splits on
 * semicolons would start a cell in the middle of ours, so they get one there too.
 */
const csvCell = (value: string | number | boolean | undefined): string =>
  typeof value === 'string'
    ? `"${value.replace(/(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g, "$1'").replaceAll('"', '""')}"`
    : String(value ?? '')

export const billCsv = ({ items }: BillReply): string =>
  [
    Object.keys(CSV_COLUMNS),
    ...items.map((item) => Object.values(CSV_COLUMNS).map((field) => csvCell(item[field]))),
  ]
    .map((cells) => `${cells.join(',')}\r\n`)
    .join('')

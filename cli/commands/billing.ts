import type { Command } from 'commander'
import type { BillReply } from '../../src/fly/bill-reply.ts'
import { formatCents, formatQuantity } from '../../src/lib/quantity.ts'
import {
  BillSummary,
  CSV_HEADER,
  csvOfItems,
  FORECAST_METHOD,
  SUMMARY_COLUMNS,
} from '../../src/ui/bill-summary.ts'
import { customerApi } from '../customer.ts'
import { queryOf } from '../http.ts'
import { show, table } from '../output.ts'
import { type Context, contextOf } from '../settings.ts'
import { callProvider, organizationPath } from '../simulator/fly-client.ts'

const BAR_WIDTH = 30

export const fetchBill = (
  context: Context,
  query: { from?: string; to?: string; forecast?: string } = {},
): Promise<BillReply> =>
  callProvider(context, { method: 'GET', path: `${organizationPath(context)}/billing`, query })

export function billLines(bill: BillReply): string[] {
  const summary = new BillSummary(bill.items)
  const charts = summary.series.flatMap(({ title, unit, byDay }) => {
    const most = Math.max(...byDay.values())
    const bars = [...byDay].map(([day, used]) => [
      day,
      '█'.repeat(Math.ceil((BAR_WIDTH * used) / most)),
      formatQuantity(used, unit),
    ])
    return ['', title, ...table(bars)]
  })
  const rows = [SUMMARY_COLUMNS.map((column) => column.toUpperCase()), ...summary.rows()]
  return [
    `Charges from ${bill.from} to ${bill.to} (UTC)`,
    '',
    ...table([...rows, ['Total', '', '', formatCents(bill.totalCosts)]]),
    ...(bill.forecastCosts === undefined
      ? []
      : ['', `Forecast for the whole month: ${formatCents(bill.forecastCosts)}`, FORECAST_METHOD]),
    ...(bill.creditRemaining ? [`Credit left: ${formatCents(bill.creditRemaining)}`] : []),
    ...charts,
  ]
}

export function addBillingCommand(program: Command): void {
  program
    .command('billing')
    .description("show the organization's charges and usage for the month so far, and a forecast")
    .option('--from <date>', 'the first day, as YYYY-MM-DD')
    .option('--to <date>', 'the last day')
    .option('--csv', 'print a line for each extension, item and day')
    .option('-t, --access-token <token>', 'ask as a customer, not as Fly (default: FLYEXT_TOKEN)')
    .action(
      async (
        options: { from?: string; to?: string; csv?: boolean; accessToken?: string },
        command: Command,
      ) => {
        const context = contextOf(command)
        const { from, to, accessToken = context.vars.FLYEXT_TOKEN } = options
        const query = { from, to, forecast: 'true' }
        const bill = accessToken
          ? await (await customerApi(context, accessToken)).call<BillReply>(
              'GET',
              `/billing?${queryOf(query)}`,
            )
          : await fetchBill(context, query)
        if (options.csv) process.stdout.write(CSV_HEADER + csvOfItems(bill.items))
        else show(context, bill, billLines(bill))
      },
    )
}

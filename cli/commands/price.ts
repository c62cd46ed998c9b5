import { type Command, Option } from 'commander'
import { describePlanPrice, describeTerms, planFeatures } from '../../src/billing/plans/describe.ts'
import type { ListedPlan } from '../../src/billing/plans/prices.ts'
import { quote } from '../../src/billing/rating/quote.ts'
import type { Terms } from '../../src/billing/rating/terms.ts'
import { billReply } from '../../src/fly/bill-reply.ts'
import { formatCents } from '../../src/lib/quantity.ts'
import { DAY, monthLength, monthOf } from '../../src/lib/time.ts'
import { findPlan } from '../../src/model/plan.ts'
import { BillSummary } from '../../src/ui/bill-summary.ts'
import { readProjectPlans } from '../dev/project-plans.ts'
import { show, table } from '../output.ts'
import { parseQuantity } from '../quantity.ts'
import type { Context } from '../settings.ts'
import { contextOf, wholeNumber } from '../settings.ts'
import { callAdmin } from './admin/client.ts'
import { environmentOption } from './project.ts'

interface PriceOptions {
  config: string
  month?: string
  days?: number
  readRegions?: number
}

/** Reads the plans from the running provider. If that fails and `mayStart`, it reads this project's instead. */
async function readPlans(
  context: Context,
  config: string,
  mayStart: boolean,
): Promise<Record<string, ListedPlan>> {
  try {
    return await callAdmin(context, 'GET', '/plans')
  } catch (error) {
    if (!mayStart) throw error
  }
  return readProjectPlans(config)
}

function quantitiesOf(pairs: string[], { meters }: Terms): Record<string, number> {
  const quantities = pairs.map((pair) => {
    const [name = '', text = ''] = pair.split(/=(.*)/).map((part) => part.trim())
    const meter = Object.hasOwn(meters, name) ? meters[name] : undefined
    if (!meter || !text) {
      throw new Error(
        `"${pair}" must be METER=QUANTITY. This plan's meters are: ${Object.keys(meters).join(', ') || 'none'}.`,
      )
    }
    return [name, parseQuantity(text, meter.unit)]
  })
  return Object.fromEntries(quantities)
}

async function price(
  id: string | undefined,
  pairs: string[],
  options: PriceOptions,
  command: Command,
): Promise<void> {
  const context = contextOf(command)
  const { month = monthOf(Date.now()), config, readRegions } = options
  if (!/^\d{4}-(0[1-9]|1[0-2])$/.test(month)) throw new Error('--month must be a month, as YYYY-MM.')
  const monthStart = Date.parse(month)
  const daysInMonth = monthLength(monthStart) / DAY
  const { days = daysInMonth } = options
  if (days > daysInMonth) throw new Error(`${month} has only ${daysInMonth} days.`)

  const plans = await readPlans(context, config, !command.optsWithGlobals().url)
  if (id === undefined) {
    const lines = Object.entries(plans).flatMap(([id, plan]) => [
      `${id}: ${plan.label}, ${describePlanPrice(plan)}`,
      ...planFeatures(plan).map((feature) => `  ${feature}`),
      ...(plan.next ? [`  From ${plan.next.from}: ${describeTerms(plan.next)}`] : []),
    ])
    return show(context, plans, lines)
  }
  const plan = id.trim().toLowerCase()
  const terms = findPlan(plans, plan)
  if (!terms) throw new Error(`There is no plan ${id}. The plans are: ${Object.keys(plans).join(', ')}.`)

  const { charges, ...totals } = quote({
    plan,
    terms,
    monthStart,
    days,
    readRegions,
    quantities: quantitiesOf(pairs, terms),
  })
  const bill = billReply(totals, charges)
  const rows = new BillSummary(bill.items).rows().map(([, ...cells]) => cells)
  const isRefused = terms.overage === 'refuse' && bill.exceedsPlanLimits
  show(context, bill, [
    `One extension on ${terms.label}, for ${days} of the ${daysInMonth} days of ${month}`,
    '',
    ...table([['ITEM', 'QUANTITY', 'AMOUNT'], ...rows, ['Total', '', formatCents(bill.totalCosts)]]),
    ...(isRefused ? ['', 'This reaches what the plan includes, and it refuses use beyond that.'] : []),
  ])
}

export function addPriceCommand(program: Command): void {
  program
    .command('price [plan] [quantities...]')
    .description(
      'what a month on a plan would cost, such as "pro calls=3.4M storage=100GB"; with no plan, list them',
    )
    .option('--month <month>', 'as YYYY-MM (default: this one)')
    .option('--days <count>', 'it is deleted after this many days', wholeNumber(31))
    .option('--read-regions <count>', 'how many read regions it has', wholeNumber(64, 0))
    .addOption(
      new Option('-c, --config <file>', 'the wrangler file, if no provider is running').default(
        'wrangler.toml',
      ),
    )
    .addOption(environmentOption())
    .action(price)
}

import type { Command } from 'commander'
import type { CreditRequest } from '../../../src/billing/credits/give-credit.ts'
import { creditRequest, parseCreditDollars } from '../../../src/billing/credits/give-credit.ts'
import { sumOf } from '../../../src/lib/collections.ts'
import { parse } from '../../../src/lib/parse.ts'
import { countOf, formatCents } from '../../../src/lib/quantity.ts'
import { checkRows } from '../../csv.ts'
import { confirm, progressBar, show, withSpinner } from '../../output.ts'
import type { Context } from '../../settings.ts'
import { callAdmin, listing } from './client.ts'

// Gives credits: one from the command line, or many from a CSV file.

const COLUMNS = ['id', 'organization_id', 'dollars', 'reason']

interface Planned {
  organizationId: string
  body: CreditRequest
}

function plan({
  id,
  organization_id: organizationId,
  dollars = '',
  reason,
}: Record<string, string | undefined>): Planned {
  if (!organizationId) throw new Error('organization_id is required.')
  return { organizationId, body: parse(creditRequest, { id, cents: parseCreditDollars(dollars), reason }) }
}

const sendCredit = (
  context: Context,
  { organizationId, body }: Planned,
  isDryRun: boolean,
): Promise<{ cents: number; first_day: string }> =>
  callAdmin(context, 'POST', `/organizations/${encodeURIComponent(organizationId)}/credits`, {
    ...body,
    dry_run: isDryRun,
  })

async function creditFromFile(
  context: Context,
  file: string,
  options: { dryRun?: boolean; yes?: boolean },
): Promise<void> {
  const checking = checkRows(file, COLUMNS, async (cells, claim) => {
    const planned = plan(cells)
    claim(`the id ${planned.body.id} of ${planned.organizationId}`)
    await sendCredit(context, planned, true)
    return planned
  })
  const checked = await withSpinner('Checking the credits', checking)
  const cents = sumOf(checked, ({ body }) => body.cents)
  const summary = `${countOf(checked.length, 'credit')}, of ${formatCents(cents)} in all`
  if (!options.dryRun) {
    await confirm(`Give ${summary}?`, options)
    const bar = progressBar('Crediting')
    for (const [index, planned] of checked.entries()) {
      await sendCredit(context, planned, false)
      bar.update(index + 1, checked.length)
    }
    bar.end()
  }
  const rows = checked.map(({ organizationId, body }) => ({ organization_id: organizationId, ...body }))
  show(context, { credits: rows, cents, dry_run: options.dryRun ?? false }, [
    ...listing(
      rows.map((row) => ({ ...row, amount: formatCents(row.cents) })),
      ['organization_id', 'id', 'amount', 'reason'],
    ),
    options.dryRun ? `That would give ${summary}. Nothing was changed.` : `Gave ${summary}.`,
  ])
}

export async function creditCommand(context: Context, command: Command): Promise<void> {
  const { file, id, dryRun = false } = command.opts()
  const [organization, dollars, reason] = command.args
  if (file !== undefined && organization === undefined) return creditFromFile(context, file, command.opts())
  if (file !== undefined || reason === undefined || id === undefined) {
    throw new Error('Give an organization, an amount and a reason with --id, or else --file.')
  }
  const planned = plan({ id, organization_id: organization, dollars, reason })
  if (!dryRun)
    await confirm(`Give ${organization} a credit of ${formatCents(planned.body.cents)}?`, command.opts())
  const credit = await sendCredit(context, planned, dryRun)
  show(context, credit, [
    `The credit ${id} is ${formatCents(credit.cents)}, for charges from ${credit.first_day} on.`,
    ...(dryRun ? ['Nothing was changed.'] : []),
  ])
}

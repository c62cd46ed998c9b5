// Corrects usage: one day from the command line, or many from a CSV file.

import type { Command } from 'commander'
import type { CorrectionRequest } from '../../../src/billing/corrections/correct.ts'
import { correctionRequest } from '../../../src/billing/corrections/correct.ts'
import { sumOf } from '../../../src/lib/collections.ts'
import { parse } from '../../../src/lib/parse.ts'
import { formatCents, parseCount } from '../../../src/lib/quantity.ts'
import type { CorrectionReport } from '../../../src/operator/reports.ts'
import { describeCorrection } from '../../../src/ui/corrections.ts'
import { checkRows, plainDate } from '../../csv.ts'
import { progressBar, show, withSpinner } from '../../output.ts'
import type { Context } from '../../settings.ts'
import { callAdmin, listing, resourceIdOf } from './client.ts'

const COLUMNS = ['id', 'resource_id', 'day', 'meter', 'total', 'reason']

interface Planned {
  resourceId: string
  body: CorrectionRequest
}

function plan(resourceId: string | undefined, cells: Record<string, string | undefined>): Planned {
  const { id, meter, total = '', reason } = cells
  if (!resourceId) throw new Error('resource_id is required.')
  const day = plainDate(cells.day)
  return { resourceId, body: parse(correctionRequest, { id, day, meter, total: parseCount(total), reason }) }
}

const sendCorrection = (
  context: Context,
  { resourceId, body }: Planned,
  isDryRun: boolean,
): Promise<CorrectionReport> =>
  callAdmin(context, 'POST', `/resources/${encodeURIComponent(resourceId)}/usage-corrections`, {
    ...body,
    dry_run: isDryRun,
  })

const checkFile = (
  context: Context,
  file: string,
): Promise<{ planned: Planned; report: CorrectionReport }[]> =>
  checkRows(file, COLUMNS, async (cells, claim) => {
    const planned = plan(cells.resource_id, cells)
    const { id, day, meter } = planned.body
    claim(`the id ${id} of ${planned.resourceId}`)
    claim(`${meter} on ${day} of ${planned.resourceId}`)
    return { planned, report: await sendCorrection(context, planned, true) }
  })

async function correctFromFile(context: Context, file: string, isDryRun: boolean): Promise<void> {
  const checked = await withSpinner('Checking the corrections', checkFile(context, file))
  const bar = progressBar('Correcting')
  for (const [index, item] of isDryRun ? [] : checked.entries()) {
    item.report = await sendCorrection(context, item.planned, false)
    bar.update(index + 1, checked.length)
  }
  bar.end()

  const rows = checked.map(({ planned, report }) => ({ resource_id: planned.resourceId, ...report }))
  const cents = sumOf(rows, (row) => row.cents)
  const withMoney = rows.map((row) => ({ ...row, difference: formatCents(row.cents) }))
  show(context, { corrections: rows, cents, dry_run: isDryRun }, [
    ...listing(withMoney, ['resource_id', 'day', 'meter', 'previous_total', 'total', 'difference']),
    `In all: ${formatCents(cents)}.${isDryRun ? ' Each row was priced by itself, and nothing was changed.' : ''}`,
  ])
}

export async function correctUsageCommand(context: Context, command: Command): Promise<void> {
  const { file, id, dryRun = false } = command.opts()
  const [name, day, meter, total, reason] = command.args
  if (file !== undefined && name === undefined) return correctFromFile(context, file, dryRun)
  if (file !== undefined || reason === undefined || id === undefined) {
    throw new Error('Give a resource, day, meter, total and reason with --id, or else --file.')
  }
  const planned = plan(await resourceIdOf(context, name), { id, day, meter, total, reason })
  const report = await sendCorrection(context, planned, dryRun)
  show(context, report, [describeCorrection(report), ...(dryRun ? ['Nothing was changed.'] : [])])
}

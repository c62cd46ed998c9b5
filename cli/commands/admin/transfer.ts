// Imports resources from a file, and exports them to one.

import { createWriteStream, renameSync } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import type { Command } from 'commander'
import { countOf } from '../../../src/lib/quantity.ts'
import type { ImportResult } from '../../../src/operator/transfer/import.ts'
import { MOST_IMPORTED } from '../../../src/operator/transfer/import.ts'
import { assertNoFaults } from '../../csv.ts'
import type { FileRow } from '../../import-file.ts'
import { readImportFile } from '../../import-file.ts'
import { confirm, printAboveSpinner, progressBar, show, withSpinner } from '../../output.ts'
import type { Context } from '../../settings.ts'
import { addCommand, callAdmin, pagesOf, YES } from './client.ts'

/** With one row of the longest kind on top, a request stays under the provider's 1 MiB. */
const REQUEST_BYTES = 480 * 1024
/** Each may cost the backend a call to its own system. */
const MOST_VALIDATED = 40
const MOST_FAULTS_KEPT = 100
const MOST_IDS_SHOWN = 20

interface ImportOptions {
  announce?: boolean
  dryRun?: boolean
  /** Whether to ask the backend's `validate`. */
  validate?: boolean
  yes?: boolean
}

type FileResult = Omit<ImportResult, 'warnings'> & { warnings?: string[] }

/** The file's rows, as many at a time as one request takes. */
async function* requestsOf(file: string, most: number): AsyncGenerator<FileRow[]> {
  let rows: FileRow[] = []
  let bytes = 0
  for await (const row of readImportFile(file)) {
    rows.push(row)
    bytes += Buffer.byteLength(JSON.stringify(row))
    if (rows.length < most && bytes < REQUEST_BYTES) continue
    yield rows
    rows = []
    bytes = 0
  }
  if (rows.length > 0) yield rows
}

const sendRows = (
  context: Context,
  rows: FileRow[],
  { announce, dryRun, validate }: ImportOptions,
): Promise<ImportResult> =>
  callAdmin(context, 'POST', '/imports', {
    resources: rows.map(({ resource }) => resource),
    announce,
    dry_run: dryRun,
    skip_validation: !validate,
  })

function addTo(total: FileResult, { imported, existing, different }: ImportResult): void {
  total.imported += imported
  total.existing += existing
  total.different.push(...different)
}

/** Has the provider check every row. Throws an error that names the bad ones, or returns what an import would do. */
async function checkFile(
  context: Context,
  file: string,
  { announce, validate = true }: ImportOptions,
): Promise<FileResult> {
  const total: FileResult = { imported: 0, existing: 0, different: [] }
  const warnings: string[] = []
  const linesById = new Map<unknown, number>()
  const faults: string[] = []
  let faultCount = 0
  for await (const rows of requestsOf(file, validate ? MOST_VALIDATED : MOST_IMPORTED)) {
    for (const row of rows) {
      const id = row.resource?.id
      if (linesById.has(id)) row.fault = `line ${linesById.get(id)} has the same id.`
      else if (id !== undefined) linesById.set(id, row.line)
    }
    const readable = rows.filter(({ fault }) => !fault)
    const result = await sendRows(context, readable, { announce, validate, dryRun: true })
    for (const { index, reason } of result.warnings ?? [])
      warnings.push(`Line ${readable[index]?.line}: ${reason}`)
    for (const { index, reason } of result.faults ?? []) (readable[index] as FileRow).fault = reason
    addTo(total, result)

    for (const { line, fault } of rows.filter(({ fault }) => fault)) {
      if (++faultCount <= MOST_FAULTS_KEPT) faults.push(`Line ${line}: ${fault}`)
    }
  }
  assertNoFaults(file, faults, faultCount)
  if (linesById.size === 0) throw new Error(`${file} has no resources.`)
  return warnings.length > 0 ? { ...total, warnings } : total
}

export async function importFile(
  context: Context,
  file: string,
  options: ImportOptions,
): Promise<FileResult> {
  const checked = await withSpinner('Checking the file', checkFile(context, file, options))
  const { warnings } = checked
  if (warnings) {
    printAboveSpinner(
      `The backend objects to ${countOf(warnings.length, 'row')}. An import takes them as they are, and converge then acts on them.`,
    )
    for (const warning of warnings.slice(0, MOST_FAULTS_KEPT)) printAboveSpinner(warning)
  }
  if (options.dryRun) return checked
  if (warnings) await confirm('Import all the same?', options)

  const total: FileResult = { imported: 0, existing: 0, different: [], warnings }
  const bar = progressBar('Importing')
  try {
    for await (const rows of requestsOf(file, MOST_IMPORTED)) {
      addTo(total, await sendRows(context, rows, { announce: options.announce }))
      bar.update(total.imported + total.existing, checked.imported + checked.existing)
    }
    return total
  } catch (error) {
    throw new Error(
      `${(error as Error).message}\n${total.imported} were imported before that. Run the same command again to go on.`,
    )
  } finally {
    bar.end()
  }
}

function describeImport(
  { imported, existing, different, warnings }: FileResult,
  { dryRun }: ImportOptions,
): string[] {
  const someIds =
    different.slice(0, MOST_IDS_SHOWN).join(', ') + (different.length > MOST_IDS_SHOWN ? ', …' : '')
  return [
    `${dryRun ? `The file ${warnings ? 'has warnings' : 'is good'}. It would import` : 'Imported'} ${countOf(imported, 'resource')}.`,
    existing > 0 && `Already known, and left as they are: ${existing}.`,
    different.length > 0 && `Of those, deleted or different from the file: ${someIds}`,
    !dryRun &&
      imported > 0 &&
      'They are now reconciled a few at a time. "flyext admin jobs" shows the progress.',
  ].filter((line) => typeof line === 'string')
}

async function exportResources(context: Context, command: Command): Promise<void> {
  const [file] = command.args
  let count = 0
  async function* lines(): AsyncGenerator<string> {
    for await (const page of pagesOf(context, '/exports')) {
      count += page.length
      yield page.map((resource) => `${JSON.stringify(resource)}\n`).join('')
    }
  }
  if (file === undefined) return pipeline(lines(), process.stdout, { end: false })

  // An export that is cut short must not look like a whole one, or replace one.
  await withSpinner('Exporting', pipeline(lines(), createWriteStream(`${file}.part`, { mode: 0o600 })))
  renameSync(`${file}.part`, file)
  show(context, { exported: count }, [
    `Exported ${countOf(count, 'resource')} to ${file}. Only MASTER_KEY opens their secrets.`,
  ])
}

export function addTransferCommands(admin: Command): void {
  addCommand(
    admin,
    'import <file>',
    'take on resources that exist already, from CSV or JSON Lines',
    async (context, command) => {
      const result = await importFile(context, command.args[0] ?? '', command.opts())
      show(context, result, describeImport(result, command.opts()))
    },
  )
    .option('--dry-run', 'only check the file')
    .option(
      '--no-validate',
      "do not ask the backend's validate about each row, which is slow for a large file",
    )
    .option(...YES)
    .option('--announce', 'tell Fly.io of each, since it does not know them')

  addCommand(
    admin,
    'export [file]',
    'write the live resources as JSON Lines, with their secrets sealed',
    exportResources,
  )
}

// Reads the resources of an import from CSV or JSON Lines, one at a time.

import { createInterface } from 'node:readline'
import { Readable } from 'node:stream'
import { tryParse, typedValueOf } from '../src/lib/text.ts'
import { isImportField } from '../src/operator/transfer/row.ts'
import { columnNameOf, LONGEST_ROW, plainDate, readCsv, textOf } from './csv.ts'

const REQUIRED_COLUMNS = ['id', 'name', 'organization_id', 'user_id', 'plan']
const OBJECT_FIELDS = ['config', 'secrets', 'options']

export interface FileRow {
  line: number
  resource?: Record<string, unknown>
  /** It never quotes the row, which holds secrets. */
  fault?: string
}

export async function* readImportFile(file: string): AsyncGenerator<FileRow> {
  let start = ''
  for await (start of textOf(file)) break
  if (/^\s*\[\s*[{\]]/.test(start))
    throw new Error(`${file} is a JSON list. Put each resource on a line of its own, as "jq -c '.[]'" does.`)
  yield* /^\s*\{/.test(start) ? readJsonLines(file) : readCsvRows(file)
}

async function* readJsonLines(file: string): AsyncGenerator<FileRow> {
  let line = 0
  for await (const text of createInterface({ input: Readable.from(textOf(file)), crlfDelay: Infinity })) {
    line++
    if (!text.trim()) continue
    const resource = tryParse(text.trim())
    if (Buffer.byteLength(text) > LONGEST_ROW) yield { line, fault: 'it is longer than 512 KiB.' }
    else if (isObject(resource)) yield { line, resource }
    else yield { line, fault: 'it is not one JSON object.' }
  }
}

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

async function* readCsvRows(file: string): AsyncGenerator<FileRow> {
  for await (const { line, exactCells, fault } of readCsv(file, REQUIRED_COLUMNS)) {
    yield fault ? { line, fault } : { line, ...resourceOfCells(file, exactCells) }
  }
}

/** `config`, `secrets` and `options` each come as one cell of JSON, or as columns such as `config.API_KEY`. */
function resourceOfCells(file: string, cells: Record<string, string>): Omit<FileRow, 'line'> {
  const resource: Record<string, unknown> = {}
  for (const [header, cell] of Object.entries(cells)) {
    const [head = '', key] = header.split(/\.(.*)/)
    const field = columnNameOf(head)
    const isObjectField = OBJECT_FIELDS.includes(field)
    if (!isImportField(field) || (key !== undefined && !isObjectField)) {
      throw new Error(
        `${file} has the column ${header}, which an import does not know. Rename it or remove it.`,
      )
    }

    if (field === 'config' && !/^\w*$/.test(key?.trim() ?? '')) {
      throw new Error(
        `${file} has the column ${header}, but the name after "config." must be that of an environment variable.`,
      )
    }

    if (isObjectField) {
      const part =
        key === undefined ? tryParse(cell) : { [key.trim()]: field === 'options' ? typedValueOf(cell) : cell }
      if (!isObject(part)) return { fault: `${field} must be a JSON object.` }
      resource[field] = { ...Object(resource[field]), ...part }
    } else if (field === 'read_regions') resource[field] = cell.split(/[\s,;|"[\]]+/).filter(Boolean)
    else if (field === 'memo') resource[field] = typedValueOf(cell)
    else resource[field] = field === 'bill_from' ? plainDate(cell) : cell
  }
  return { resource }
}

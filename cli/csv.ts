// Reads CSV as people and spreadsheets save it, a row at a time.

import { createReadStream } from 'node:fs'
import { open } from 'node:fs/promises'
import { pipeline, Readable } from 'node:stream'
import { CsvError, type Options, parse as parseStream } from 'csv-parse'
import { parse as parseText } from 'csv-parse/sync'
import { countOf } from '../src/lib/quantity.ts'
import { encodingOf } from '../src/lib/text.ts'

const SAMPLE_BYTES = 64 * 1024
const DELIMITERS = [',', ';', '\t', '|']
const MOST_TITLE_LINES = 20
export const LONGEST_ROW = 512 * 1024

export interface CsvRow {
  line: number
  /** By column name, in lower case with underscores. Empty cells are left out. */
  cells: Record<string, string>
  /** By the header's own spelling. */
  exactCells: Record<string, string>
  /** What is wrong with the row as a whole, if anything. */
  fault?: string
}

export const columnNameOf = (header: string): string =>
  header
    .trim()
    .toLowerCase()
    .replace(/[\s-]+/g, '_')

async function readSample(file: string): Promise<Uint8Array> {
  const handle = await open(file).catch(() => {
    throw new Error(`There is no file ${file}.`)
  })
  const { buffer, bytesRead } = await handle
    .read(Buffer.alloc(SAMPLE_BYTES), 0, SAMPLE_BYTES, 0)
    .finally(() => handle.close())
  return buffer.subarray(0, bytesRead)
}

/** The file's text in pieces, from UTF-8 or UTF-16. */
export async function* textOf(file: string): AsyncGenerator<string> {
  const decoder = new TextDecoder(encodingOf(await readSample(file), undefined), {
    fatal: true,
    ignoreBOM: false,
  })
  const decode = (bytes?: Uint8Array): string => {
    try {
      return decoder.decode(bytes, { stream: bytes !== undefined })
    } catch {
      throw new Error(`${file} is not valid ${decoder.encoding}. Save it as UTF-8 (in Excel, "CSV UTF-8").`)
    }
  }
  for await (const bytes of createReadStream(file)) yield decode(bytes)
  yield decode()
}

/** The header is the first line that names every required column, with whichever delimiter. */
async function findHeader(
  file: string,
  required: string[],
): Promise<{ line: number; delimiter: string; headers: string[] }> {
  let sample = ''
  for await (sample of textOf(file)) break
  let fewestMissing = required
  for (const [index, text] of sample.split(/\r\n|\n|\r/, MOST_TITLE_LINES).entries()) {
    for (const delimiter of DELIMITERS) {
      const headers = cellsOf(text, delimiter)
      const missing = required.filter((name) => !headers.map(columnNameOf).includes(name))
      if (missing.length === 0) return { line: index + 1, delimiter, headers }
      if (missing.length < fewestMissing.length) fewestMissing = missing
    }
  }
  throw new Error(
    `${file} has no header with the column ${fewestMissing.join(', ')}. It needs: ${required.join(', ')}.`,
  )
}

function cellsOf(line: string, delimiter: string): string[] {
  try {
    return parseText(line, { delimiter, trim: true, relax_quotes: true })[0] ?? []
  } catch {
    return []
  }
}

interface ParsedRecord {
  record: string[]
  info: { lines: number }
}

async function* recordsOf(file: string, options: Options): AsyncGenerator<ParsedRecord> {
  const parser = parseStream(options)
  // An error in reading the file destroys the parser, and is thrown from the loop below.
  pipeline(Readable.from(textOf(file)), parser, () => {})
  let lastLine = 0
  try {
    for await (const record of parser) {
      lastLine = record.info.lines
      yield record
    }
  } catch (error) {
    // The parser's own message may quote a cell, which may hold a secret.
    if (!(error instanceof CsvError)) throw error
    if (error.code === 'CSV_MAX_RECORD_SIZE') {
      // A quote that is not closed takes in the lines that follow it.
      const hint =
        Number(error.lines) > lastLine + 100 ? ' It spans many lines, so a quote may not be closed.' : ''
      throw new Error(
        `${file} has a row that is longer than 512 KiB, at or before line ${error.lines}.${hint}`,
      )
    }
    throw new Error(
      `${file} is not valid CSV at or before line ${error.lines}. Look for a quote that is not closed.`,
    )
  }
}

/** Skips whatever is above the header, and rows that are empty. */
export async function* readCsv(file: string, required: string[]): AsyncGenerator<CsvRow> {
  const { line: headerLine, delimiter, headers } = await findHeader(file, required)
  const names = headers
    .filter(Boolean)
    // After a dot comes a name whose letter case matters, as in `config.API_KEY`.
    .map((header) => (header.includes('.') ? header : columnNameOf(header)))
  const doubled = names.find((name, index) => names.indexOf(name) !== index)
  if (doubled) throw new Error(`${file} has the column ${doubled} twice.`)

  const records = recordsOf(file, {
    max_record_size: LONGEST_ROW,
    delimiter,
    from_line: headerLine + 1,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    trim: true,
    info: true,
  })
  for await (const { record, info } of records) {
    const filled = record.flatMap((cell, index) =>
      cell.trim() ? [[headers[index] ?? '', cell] as const] : [],
    )
    const isRepeatedHeader = filled.every(([header, cell]) => header === cell)
    if (isRepeatedHeader) continue
    const hasStrayCell = filled.some(([header]) => header === '')
    yield {
      line: info.lines,
      cells: Object.fromEntries(filled.map(([header, cell]) => [columnNameOf(header), cell])),
      exactCells: Object.fromEntries(filled),
      fault: hasStrayCell
        ? `it has a cell under no column: put quotes around a cell that holds "${delimiter}"`
        : undefined,
    }
  }
}

const MOST_FAULTS_SHOWN = 100

/** Throws an error that names each bad row, if there are any. */
export function assertNoFaults(file: string, faults: string[], count = faults.length): void {
  if (count === 0) return
  const more = count > MOST_FAULTS_SHOWN ? [`… and ${count - MOST_FAULTS_SHOWN} more.`] : []
  const headline = `${file} has ${countOf(count, 'bad row')}, so nothing was changed.`
  throw new Error([headline, ...faults.slice(0, MOST_FAULTS_SHOWN), ...more].join('\n'))
}

/** A spreadsheet may add a time to a date, or write it with slashes. With the year first, neither is ambiguous. */
export const plainDate = (cell: string | undefined): string | undefined =>
  cell?.replace(/[T ]00:00(:00(\.0+)?)?Z?$/, '').replace(/^(\d{4})[/.](\d\d)[/.](\d\d)$/, '$1-$2-$3')

/** Checks every row before any is carried out. `claim` refuses a row that says the same as an earlier one. */
export async function checkRows<Checked>(
  file: string,
  columns: string[],
  check: (cells: CsvRow['cells'], claim: (what: string) => void) => Promise<Checked>,
): Promise<Checked[]> {
  const checked: Checked[] = []
  const faults: string[] = []
  const lines = new Map<string, number>()
  for await (const { line, cells, fault } of readCsv(file, columns)) {
    const claim = (what: string): void => {
      if (lines.has(what)) throw new Error(`line ${lines.get(what)} has ${what} too.`)
      lines.set(what, line)
    }
    try {
      if (fault) throw new Error(fault)
      checked.push(await check(cells, claim))
    } catch (error) {
      const { message } = error as Error
      if (/^No reply from|\(HTTP 40[13]\)$/.test(message)) throw error
      faults.push(`Line ${line}: ${message}`)
    }
  }
  assertNoFaults(file, faults)
  return checked
}

// Splits a body into lines by its content alone: shippers and people label it every which way.
import { tooLarge } from '../../errors.ts'
import { walkJson } from '../../text.ts'

const MAX_LINES = 500_000
const MAX_LINE_LENGTH = 256 * 1024
const LINE_BREAK = /[\r\n]\s*/g

export interface Line {
  /** As it was sent, on one line. */
  text: string
  /** Its value, if it is a JSON object or an item of a JSON array. */
  json?: unknown
}

const tooManyLines = (): Error => tooLarge('A request may hold 500,000 lines. Send smaller batches.')

function tryParse(text: string): unknown {
  if (text.length > MAX_LINE_LENGTH) return undefined
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}

function endOfLine(body: string, from: number): number {
  const lineBreak = /[\r\n]/g
  lineBreak.lastIndex = from
  return lineBreak.test(body) ? lineBreak.lastIndex - 1 : body.length
}

/**
 * The entries of the object or array at `start`, as offsets between them, if it closes at the end of a line.
 * An array must begin with an object or be the whole body, which tells it from `[INFO]` or `[1, 2]` in text.
 */
function cutsOfJson(body: string, start: number, isAtStart: boolean): number[] | undefined {
  const isArray = body[start] === '['
  const cuts = [isArray ? start : start - 1]
  const isClosed = walkJson(body, start, (mark, index, depth) => {
    if (depth === 0) cuts.push(isArray ? index : index + 1)
    else if (isArray && depth === 1 && mark === ',' && cuts.push(index) > MAX_LINES + 1) throw tooManyLines()
    return depth === 0
  })
  const itemAt = (index: number): string => body.slice((cuts[index] ?? 0) + 1, cuts[index + 1]).trim()
  const end = (cuts.at(-1) ?? 0) + Number(isArray)
  if (!isClosed || body.slice(end, endOfLine(body, end)).trim() !== '') return undefined
  if (itemAt(0).startsWith('{')) return tryParse(itemAt(0)) ? cuts : undefined
  const isJson = (_cut: number, index: number): boolean =>
    itemAt(index) === '' || tryParse(itemAt(index)) !== undefined
  return isAtStart && body.slice(end).trim() === '' && cuts.slice(1).every(isJson) ? cuts : undefined
}

function* linesOf(body: string): Generator<Line> {
  // JSON may span lines only until the first line that is not JSON, which keeps the work linear.
  let maySpanLines = true
  const bodyStart = body.search(/\S/)
  for (let start = 0; start < body.length; ) {
    const end = endOfLine(body, start)
    const line = body.slice(start, end)
    const text = line.trim()
    const json = text.startsWith('{') && text.endsWith('}') ? tryParse(text) : undefined
    let cuts: number[] | undefined
    if (text.startsWith('[') || (text.startsWith('{') && json === undefined && maySpanLines)) {
      const opening = start + line.indexOf(text[0] ?? '')
      cuts = cutsOfJson(maySpanLines ? body : body.slice(0, end), opening, opening === bodyStart)
    }
    start = (cuts ? endOfLine(body, cuts.at(-1) ?? 0) : end) + 1
    if (cuts) {
      for (let index = 1; index < cuts.length; index++) {
        const item = body.slice((cuts[index - 1] ?? 0) + 1, cuts[index]).trim()
        const json = tryParse(item)
        if (item !== '') yield { text: item.replace(LINE_BREAK, json === undefined ? ' ' : ''), json }
      }
    } else if (json !== undefined) {
      yield { text, json }
    } else if (text !== '') {
      maySpanLines = false
      // Indentation matters in a stack trace.
      yield { text: line.trimEnd() }
    }
  }
}

/** Reads a JSON array or object, NDJSON or plain lines. What cannot be parsed comes out as text. */
export function* splitLines(body: string): Generator<Line> {
  let count = 0
  for (const line of linesOf(body)) {
    if (++count > MAX_LINES) throw tooManyLines()
    if (line.text.length > MAX_LINE_LENGTH) {
      throw tooLarge(
        `Entry ${count} is longer than 262,144 characters, or is a JSON array that does not close.`,
      )
    }
    yield line
  }
}

// Splits a body into lines by its content alone: shippers and people label it every which way.
import { tooLarge } from '../../errors.ts'
import { walkJson } from '../../text.ts'

const MAX_LINES = 500_000
const MAX_LINE_LENGTH = 256 * 1024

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

const unfold = (json: string): string => json.trim().replace(/[\r\n]\s*/g, '')

/**
 * The offsets that cut the object or array at `start` into entries, if it closes at the end of a line and
 * begins as JSON. That tells `[{...}]` from `[INFO] started`.
 */
function cutsOfJson(body: string, start: number): number[] | undefined {
  const isArray = body[start] === '['
  const cuts = [isArray ? start : start - 1]
  const isClosed = walkJson(body, start, (mark, index, depth) => {
    if (depth === 0) cuts.push(isArray ? index : index + 1)
    else if (isArray && depth === 1 && mark === ',' && cuts.push(index) > MAX_LINES + 1) throw tooManyLines()
    return depth === 0
  })
  const [first = 0, second] = cuts
  const end = (cuts.at(-1) ?? 0) + Number(isArray)
  if (!isClosed || body.slice(end, endOfLine(body, end)).trim() !== '') return undefined
  const opening = body.slice(first + 1, second).trim()
  return opening === '' || tryParse(opening) !== undefined ? cuts : undefined
}

function* linesOf(body: string): Generator<Line> {
  // JSON may span lines only until the first line that is not JSON, which keeps the work linear.
  let maySpanLines = true
  for (let start = 0; start < body.length; ) {
    const end = endOfLine(body, start)
    const line = body.slice(start, end)
    const text = line.trim()
    const json = text.startsWith('{') && text.endsWith('}') ? tryParse(text) : undefined
    const opensJson: boolean =
      json === undefined && maySpanLines && (text.startsWith('{') || text.startsWith('['))
    const cuts: number[] | undefined = opensJson
      ? cutsOfJson(body, start + line.indexOf(text[0] ?? ''))
      : undefined
    start = (cuts ? endOfLine(body, cuts.at(-1) ?? 0) : end) + 1
    if (cuts) {
      for (let index = 1; index < cuts.length; index++) {
        const item = body.slice((cuts[index - 1] ?? 0) + 1, cuts[index])
        if (item.trim() !== '') yield { text: unfold(item), json: tryParse(item) }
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

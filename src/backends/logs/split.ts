// Splits a body into lines by its content alone: shippers and people label it every which way.
// It works on bytes and decodes a line at a time, so that a large body is never one string.
import { tooLarge } from '../../lib/http-errors.ts'
import { tryParse, walkJson } from '../../lib/text.ts'

const MAX_LINES = 500_000
const MAX_LINE_BYTES = 256 * 1024
const LINE_BREAK = /[\r\n]\s*/g
const [LINE_FEED, RETURN, OPEN_BRACKET] = [0x0a, 0x0d, 0x5b]

// A stray byte becomes U+FFFD: it is no reason to lose a batch.
const decoder = new TextDecoder()

export interface Line {
  /** As it was sent, on one line. */
  text: string
  /** Its value, if it is a JSON object or an item of a JSON array. */
  json?: unknown
}

const tooManyLines = (): Error => tooLarge('A request may hold 500,000 lines. Send smaller batches.')

/** Cut off where it would be too long for a line anyway. */
const textOf = (body: Uint8Array, start: number, end: number): string =>
  decoder.decode(body.subarray(start, Math.min(end, start + MAX_LINE_BYTES)))

function endOfLine(body: Uint8Array, from: number): number {
  let end = from
  while (end < body.length && body[end] !== LINE_FEED && body[end] !== RETURN) end++
  return end
}

/**
 * The offsets around each entry of the object or array at `start`, if it closes at the end of a line.
 * An array must begin with an object or be the whole body, which tells it from `[INFO]` or `[1, 2]` in text.
 */
function cutsOfJson(body: Uint8Array, start: number, isFirst: boolean): number[] | undefined {
  const isArray = body[start] === OPEN_BRACKET
  const cuts = [isArray ? start : start - 1]
  const isClosed = walkJson(body, start, (index, depth, isComma) => {
    if (depth === 0) cuts.push(isArray ? index : index + 1)
    else if (isArray && isComma && depth === 1 && cuts.push(index) > MAX_LINES + 1) throw tooManyLines()
    return depth === 0
  })
  const end = (cuts.at(-1) ?? 0) + Number(isArray)
  const isBlank = (until: number): boolean => body.subarray(end, until).every((byte) => byte <= 0x20)
  if (!isClosed || !isBlank(endOfLine(body, end))) return undefined
  const itemAt = (index: number): string => textOf(body, (cuts[index] ?? 0) + 1, cuts[index + 1] ?? 0).trim()
  if (itemAt(0).startsWith('{')) return tryParse(itemAt(0)) ? cuts : undefined
  const isJson = (_cut: number, index: number): boolean =>
    itemAt(index) === '' || tryParse(itemAt(index)) !== undefined
  return isFirst && isBlank(body.length) && cuts.slice(1).every(isJson) ? cuts : undefined
}

/** Reads a JSON array or object, NDJSON or plain lines. What cannot be parsed comes out as text. */
export function* splitLines(body: Uint8Array): Generator<Line> {
  let count = 0
  const admit = (bytes: number): void => {
    if (++count > MAX_LINES) throw tooManyLines()
    if (bytes > MAX_LINE_BYTES)
      throw tooLarge(`Entry ${count} is longer than 256 KiB, or is JSON that does not close.`)
  }
  // JSON may span lines only until the first line that is not JSON, which keeps the work linear.
  let maySpanLines = true
  for (let start = 0; start < body.length; ) {
    let end = endOfLine(body, start)
    const line = end > start ? textOf(body, start, end) : ''
    const text = line.trim()
    const json = text.startsWith('{') && text.endsWith('}') ? tryParse(text) : undefined
    const opensJson: boolean =
      text.startsWith('[') || (text.startsWith('{') && json === undefined && maySpanLines)
    const within: Uint8Array = opensJson && !maySpanLines ? body.subarray(0, end) : body
    const cuts = opensJson
      ? cutsOfJson(within, body.indexOf(text.charCodeAt(0), start), count === 0)
      : undefined
    if (cuts) {
      for (let index = 1; index < cuts.length; index++) {
        const [from, to] = [(cuts[index - 1] ?? 0) + 1, cuts[index] ?? 0]
        const item = textOf(body, from, to).trim()
        if (item === '' && to - from <= MAX_LINE_BYTES) continue
        admit(to - from)
        const json = tryParse(item)
        yield { text: item.replace(LINE_BREAK, json === undefined ? ' ' : ''), json }
      }
      end = endOfLine(body, cuts.at(-1) ?? 0)
    } else if (text !== '' || end - start > MAX_LINE_BYTES) {
      admit(end - start)
      maySpanLines &&= json !== undefined
      // Indentation matters in a stack trace.
      yield { text: json === undefined ? line.trimEnd() : text, json }
    }
    start = end + 1
  }
}

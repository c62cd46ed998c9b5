// Splits a body into lines by its content alone: shippers and people label it every which way.

import { tooLarge } from '../../lib/http-errors.ts'
import { tryParse } from '../../lib/text.ts'
import type { JsonEntries } from './json-entries.ts'
import { findArray, findObject } from './json-entries.ts'
import type { Slice } from './slices.ts'
import { isTooLong, MAX_LINES, restOfLine, textOf, tooManyLines } from './slices.ts'

const LINE_BREAK = /[\r\n]\s*/g

export interface Line {
  /** As it was sent, on one line. */
  text: string
  /** Its value, if it is a JSON object or an item of a JSON array. */
  json?: unknown
}

/** A line of the body by itself: a JSON object, or else text, whose indentation matters in a stack trace. */
function asLine(raw: string): Line {
  const text = raw.trim()
  const json = text.startsWith('{') && text.endsWith('}') ? tryParse(text) : undefined
  return { text: json === undefined ? raw.trimEnd() : text, json }
}

/** An entry of larger JSON, put on one line. */
function asEntry(raw: string): Line {
  const text = raw.trim()
  const json = tryParse(text)
  return { text: text.replace(LINE_BREAK, json === undefined ? ' ' : ''), json }
}

/** Reads a JSON array or object, NDJSON or plain lines. What cannot be parsed comes out as text. */
export function* splitLines(body: Uint8Array): Generator<Line> {
  let count = 0
  // JSON may span lines only until the first line that is not JSON, which keeps the work linear.
  let hasSeenText = false

  function isKept(line: Line, slice: Slice): boolean {
    if (line.text === '' && !isTooLong(slice)) return false
    if (++count > MAX_LINES) throw tooManyLines()
    if (isTooLong(slice))
      throw tooLarge(`Entry ${count} is longer than 256 KiB, or is JSON that does not close.`)
    return true
  }

  function jsonOpenedBy({ text }: Line, { start, end }: Slice): JsonEntries | undefined {
    const opener = text.trimStart()[0]
    if (opener !== '[' && opener !== '{') return undefined
    const openerAt = body.indexOf(opener.charCodeAt(0), start)
    if (opener === '{') return hasSeenText ? undefined : findObject(body, openerAt)
    return findArray(hasSeenText ? body.subarray(0, end) : body, openerAt, count === 0)
  }

  for (let start = 0; start < body.length; ) {
    const slice = restOfLine(body, start)
    const line = asLine(textOf(body, slice))
    const found = line.json === undefined ? jsonOpenedBy(line, slice) : undefined

    if (found) {
      for (const entrySlice of found.entries) {
        const entry = asEntry(textOf(body, entrySlice))
        if (isKept(entry, entrySlice)) yield entry
      }
    } else if (isKept(line, slice)) {
      if (line.json === undefined) hasSeenText = true
      yield line
    }
    start = (found ? restOfLine(body, found.end) : slice).end + 1
  }
}

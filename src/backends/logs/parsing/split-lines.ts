// Splits a body into log lines. The format is detected from the content, since Content-Type is often wrong.

import { ESCAPE, withoutColours } from './colours.ts'
import { findJson } from './json-entries.ts'
import { parseLogged } from './logged-json.ts'
import type { Slice } from './slices.ts'
import { isBlank, isTooLong, MAX_LINES, restOfLine, textOf, tooManyLines, trimmed } from './slices.ts'
import { cutJson, cutText } from './truncate.ts'

const LINE_BREAK = /[\r\n]\s*/g

export interface Line {
  /** The line as it was sent, with any line breaks removed. */
  text: string
  /** The parsed value, if the line is a JSON object or an item of a JSON array. */
  json?: unknown
  /** Set instead of `json` by the fast path, which finds an object's time without parsing the object. */
  time?: number
  isCut?: boolean
}

/** Reads one line as a JSON object, or else as text. Text keeps its indentation, for stack traces. */
function asLine(raw: string): Line {
  // winston can colour a whole line of JSON.
  const text = (raw.startsWith(ESCAPE) ? withoutColours(raw) : raw).trim()
  const json = text.startsWith('{') && text.endsWith('}') ? parseLogged(text) : undefined
  return { text: json === undefined ? raw.trimEnd() : text, json }
}

/** Reads an array's item or a multi-line object, and joins it into one line. */
function asEntry(raw: string): Line {
  const text = raw.trim()
  const json = parseLogged(text)
  return { text: text.replace(LINE_BREAK, json === undefined ? ' ' : ''), json }
}

function entryAt(body: Uint8Array, slice: Slice): Line {
  const entry = isTooLong(slice) ? trimmed(body, slice) : slice
  if (!isTooLong(entry)) return asEntry(textOf(body, entry))
  return { ...asEntry(cutJson(body, entry) ?? cutText(body, entry)), isCut: true }
}

const longTextAt = (body: Uint8Array, slice: Slice): Line =>
  isBlank(body, slice) ? { text: '' } : { text: cutText(body, slice), isCut: true }

/** Reads JSON arrays and objects, NDJSON or plain lines. What cannot be parsed comes out as text. */
export function* splitLines(body: Uint8Array): Generator<Line> {
  let count = 0
  // JSON may span lines only until the first line of plain text. Otherwise every unclosed brace would start a
  // scan to the end of the body, which takes quadratic time.
  let hasSeenText = false

  function isKept({ text }: Line): boolean {
    if (text === '') return false
    if (++count > MAX_LINES) throw tooManyLines()
    return true
  }

  for (let start = 0; start < body.length; ) {
    const slice = restOfLine(body, start)
    const whole = isTooLong(slice) ? undefined : asLine(textOf(body, slice))

    let jsonEnd: number | undefined
    const mayHoldJson = whole?.json === undefined && whole?.text !== ''
    if (mayHoldJson) {
      const reach = hasSeenText ? body.subarray(0, slice.end) : body
      for (const { entries, end } of findJson(reach, start, count === 0)) {
        for (const entrySlice of entries) {
          const entry = entryAt(body, entrySlice)
          if (isKept(entry)) yield entry
        }
        jsonEnd = end
      }
    }

    if (jsonEnd === undefined) {
      const line = whole ?? longTextAt(body, slice)
      if (isKept(line)) {
        if (line.json === undefined) hasSeenText = true
        yield line
      }
    }
    // What follows JSON on its line is read as a line of its own.
    start = jsonEnd ?? slice.end + 1
  }
}

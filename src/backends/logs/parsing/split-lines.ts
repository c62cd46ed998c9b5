// Splits a body into lines by its content alone: shippers and people label it every which way.

import { ESCAPE, withoutColours } from './colours.ts'
import { findJson } from './json-entries.ts'
import { parseLogged } from './logged-json.ts'
import type { Slice } from './slices.ts'
import { isBlank, isTooLong, MAX_LINES, restOfLine, textOf, tooManyLines, trimmed } from './slices.ts'
import { cutJson, cutText } from './truncate.ts'

const LINE_BREAK = /[\r\n]\s*/g

export interface Line {
  /** As it was sent, on one line. */
  text: string
  /** Its value, if it is a JSON object or an item of a JSON array. */
  json?: unknown
  /** In place of `json`, for an object whose time was found without parsing it. */
  time?: number
  isCut?: boolean
}

/** A line of the body by itself: a JSON object, or else text, whose indentation matters in a stack trace. */
function asLine(raw: string): Line {
  // winston can colour a whole line of JSON.
  const text = (raw.startsWith(ESCAPE) ? withoutColours(raw) : raw).trim()
  const json = text.startsWith('{') && text.endsWith('}') ? parseLogged(text) : undefined
  return { text: json === undefined ? raw.trimEnd() : text, json }
}

/** An entry of larger JSON, put on one line. */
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
  // JSON may span lines only until the first line that is not JSON, which keeps the work linear.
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

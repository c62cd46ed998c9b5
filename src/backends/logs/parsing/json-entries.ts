// Finds log entries in JSON that is not NDJSON: an array, an object that spans lines, or several arrays or
// objects in a row.

import { utf8 } from '../../../lib/bytes.ts'
import { walkJson } from '../../../lib/text.ts'
import { parseLogged } from './logged-json.ts'
import type { Slice } from './slices.ts'
import {
  endsLine,
  isBlank,
  isOneLine,
  isTooLong,
  MAX_LINES,
  skipBlanks,
  textOf,
  tooManyLines,
  trimmed,
} from './slices.ts'
import { cutJson } from './truncate.ts'

const [COMMA, OPEN_BRACE, OPEN_BRACKET] = utf8(',{[')

export interface JsonEntries {
  entries: Iterable<Slice>
  /** The offset just past this JSON and its separator, where the rest of the line begins. */
  end: number
}

const isJson = (body: Uint8Array, slice: Slice): boolean =>
  (isTooLong(slice) ? cutJson(body, slice) : parseLogged(textOf(body, slice))) !== undefined

const opensJson = (body: Uint8Array, at: number): boolean =>
  body[at] === OPEN_BRACE || body[at] === OPEN_BRACKET

function skipSeparator(body: Uint8Array, start: number): number {
  const next = skipBlanks(body, start)
  return body[next] === COMMA ? skipBlanks(body, next + 1) : next
}

/**
 * Finds the object at `start`. An object that follows another counts as an entry even if it is invalid JSON,
 * as an array's item does, provided that it is on one line.
 */
function findObject(body: Uint8Array, start: number, isAmongOthers: boolean): JsonEntries | undefined {
  const object = { start, end: start }
  const isClosed = walkJson(body, start, (index, depth) => {
    object.end = index + 1
    return depth === 0
  })
  const isEntry = isClosed && ((isAmongOthers && isOneLine(body, object)) || isJson(body, object))
  return isEntry ? { entries: [object], end: skipSeparator(body, object.end) } : undefined
}

/** The offsets of an array's two brackets, and of the commas between its items. Undefined if it never closes. */
function delimitersOf(body: Uint8Array, start: number): number[] | undefined {
  const delimiters = [start]
  const isClosed = walkJson(body, start, (index, depth, isComma) => {
    const separatesItems = isComma && depth === 1
    if (separatesItems || depth === 0) delimiters.push(index)
    if (separatesItems && delimiters.length > MAX_LINES + 1) throw tooManyLines()
    return depth === 0
  })
  return isClosed ? delimiters : undefined
}

function* between(delimiters: number[]): Generator<Slice> {
  let previous: number | undefined
  for (const delimiter of delimiters) {
    if (previous !== undefined) yield { start: previous + 1, end: delimiter }
    previous = delimiter
  }
}

/**
 * Finds the items of the array at `start`. The array must begin with an object or be the whole body, so that
 * `[INFO]` or `[1, 2]` in a line of text is not mistaken for entries.
 */
function findArray(body: Uint8Array, start: number, opensBody: boolean): JsonEntries | undefined {
  const delimiters = delimitersOf(body, start)
  if (!delimiters) {
    // The array never closes, as when an upload is cut short. Its complete objects can still be read.
    const first = skipBlanks(body, start + 1)
    return opensBody && body[first] === OPEN_BRACE ? findObject(body, first, false) : undefined
  }
  const end = (delimiters.at(-1) ?? start) + 1
  const isItem = (item: Slice): boolean => isBlank(body, item) || isJson(body, item)
  const isWholeBody = (): boolean => opensBody && isBlank(body, { start: end, end: body.length })
  const [first = { start, end }] = between(delimiters)
  const beginsWithObject = body[trimmed(body, first).start] === OPEN_BRACE
  const isEntries = beginsWithObject ? isItem(first) : isWholeBody() && between(delimiters).every(isItem)
  return isEntries ? { entries: between(delimiters), end: skipSeparator(body, end) } : undefined
}

function findAnother(body: Uint8Array, start: number): JsonEntries | undefined {
  if (!opensJson(body, start)) return undefined
  return body[start] === OPEN_BRACE ? findObject(body, start, true) : findArray(body, start, false)
}

/** The objects and arrays that follow one another from `lineStart`, with no line break between them. */
export function* findJson(body: Uint8Array, lineStart: number, opensBody: boolean): Generator<JsonEntries> {
  const start = skipBlanks(body, lineStart)
  if (!opensJson(body, start)) return
  const first =
    body[start] === OPEN_BRACE ? findObject(body, start, false) : findArray(body, start, opensBody)
  if (!first) return
  let next = findAnother(body, first.end)
  const isStartOfText = !next && body[first.end] !== OPEN_BRACE && !endsLine(body, first.end)
  if (isStartOfText) return
  yield first
  for (; next; next = findAnother(body, next.end)) yield next
}

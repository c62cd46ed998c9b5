// Finds the entries of JSON that is more than one object on one line: an array, an object over several lines,
// or several of these one after another.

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
  /** Where whatever follows it on its last line begins. */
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

/** The object at `start`. Among others it may be invalid, as an array's item may, but then takes no more lines. */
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
 * The items of the array at `start`. It must begin with an object or be the whole body, which tells it from
 * `[INFO]` or `[1, 2]` in a line of text.
 */
function findArray(body: Uint8Array, start: number, opensBody: boolean): JsonEntries | undefined {
  const delimiters = delimitersOf(body, start)
  if (!delimiters) {
    // An upload that was cut short still has its first objects, one after another.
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

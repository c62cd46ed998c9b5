// Finds the entries of JSON that is more than one object on one line: an array, or an object over several lines.

import { tryParse, walkJson } from '../../lib/text.ts'
import type { Slice } from './slices.ts'
import { isBlank, MAX_LINES, restOfLine, textOf, tooManyLines } from './slices.ts'

export interface JsonEntries {
  entries: Iterable<Slice>
  /** Just past the closing bracket. */
  end: number
}

const endsLine = (body: Uint8Array, end: number): boolean => isBlank(body, restOfLine(body, end))

/** The object at `start`, if it is valid and nothing follows it on its last line. */
export function findObject(body: Uint8Array, start: number): JsonEntries | undefined {
  const object = { start, end: start }
  const isClosed = walkJson(body, start, (index, depth) => {
    object.end = index + 1
    return depth === 0
  })
  const isEntry = isClosed && endsLine(body, object.end) && tryParse(textOf(body, object)) !== undefined
  return isEntry ? { entries: [object], end: object.end } : undefined
}

/** The offsets of an array's two brackets, and of the commas between its items. Undefined if it never closes. */
function delimitersOf(body: Uint8Array, start: number): number[] | undefined {
  const delimiters = [start]
  const isClosed = walkJson(body, start, (index, depth, isComma) => {
    const partsItems = isComma && depth === 1
    if (partsItems || depth === 0) delimiters.push(index)
    if (partsItems && delimiters.length > MAX_LINES + 1) throw tooManyLines()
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
export function findArray(body: Uint8Array, start: number, isFirst: boolean): JsonEntries | undefined {
  const delimiters = delimitersOf(body, start)
  const end = (delimiters?.at(-1) ?? start) + 1
  if (!delimiters || !endsLine(body, end)) return undefined

  const items = (): IteratorObject<string> => between(delimiters).map((item) => textOf(body, item).trim())
  const isJson = (item: string): boolean => item === '' || tryParse(item) !== undefined
  const [first = ''] = items()
  const isWholeBody = (): boolean => isFirst && isBlank(body, { start: end, end: body.length })
  const isEntries = first.startsWith('{') ? isJson(first) : isWholeBody() && items().every(isJson)
  return isEntries ? { entries: between(delimiters), end } : undefined
}

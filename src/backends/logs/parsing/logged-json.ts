// Parses JSON as loggers write it, which is not always standard JSON.
import { isNestedTooDeep, tryParse } from '../../../lib/text.ts'
import { withoutColours } from './colours.ts'

export type Fields = Record<string, unknown>

type Reviver = (key: string, value: unknown, context?: { source?: string }) => unknown

const NOT_FINITE = /NaN|Infinity/
/**
 * Matches strings too, so that a NaN inside one is skipped. The closing quote is optional, which keeps the
 * search linear when a string never closes.
 */
const STRING_OR_NOT_FINITE = /"(?:[^"\\]+|\\.)*"?|NaN|-?Infinity/g
const NEEDS_REVIVING = /\d{16}|\\u001b/i

export const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

/** Python writes NaN and Infinity without quotes, which JSON.parse refuses. */
const quoteNotFinite = (text: string): string =>
  text.replace(STRING_OR_NOT_FINITE, (token) => (token.startsWith('"') ? token : `"${token}"`))

/** The value of the text, or undefined if it is not JSON. */
export function parseLogged(text: string, reviver?: Reviver): unknown {
  const value = tryParse(text, reviver)
  return value === undefined && NOT_FINITE.test(text) ? tryParse(quoteNotFinite(text), reviver) : value
}

const forReaders: Reviver = (_key, value, context) => {
  if (typeof value === 'string') return withoutColours(value)
  // An id too long for a double becomes text, rather than a different number.
  const source = context?.source ?? ''
  return typeof value === 'number' && !Number.isSafeInteger(value) && /^-?\d+$/.test(source) ? source : value
}

/** Like `parseLogged`, but for display: removes colour codes, and keeps long integers exact. */
export const parseForReaders = (text: string): unknown =>
  isNestedTooDeep(text) ? undefined : parseLogged(text, NEEDS_REVIVING.test(text) ? forReaders : undefined)

/** The value at a dotted path, which may be nested or one flat key. */
export function valueAt(fields: Fields, path: string): unknown {
  const value = fields[path]
  const dot = value === undefined ? path.indexOf('.') : -1
  if (dot < 0) return value
  const inner = fields[path.slice(0, dot)]
  return isFields(inner) ? valueAt(inner, path.slice(dot + 1)) : undefined
}

/** Removes the value that `valueAt` finds, and the objects that this leaves empty. */
export function removeAt(fields: Fields, path: string): void {
  if (path in fields) {
    delete fields[path]
    return
  }
  const [name = '', ...rest] = path.split('.')
  const inner = fields[name]
  if (!isFields(inner)) return
  removeAt(inner, rest.join('.'))
  if (Object.keys(inner).length === 0) delete fields[name]
}

// Truncates a line that is too long. It works on bytes, since parsing 16 MiB could exhaust a Worker's memory.
import { utf8 } from '../../../lib/bytes.ts'
import { walkJson } from '../../../lib/text.ts'
import { KNOWN_NAMES } from './dialects.ts'
import { parseLogged } from './logged-json.ts'
import { lengthOf, MAX_LINE_BYTES, type Slice, textOf, trimmed } from './slices.ts'

const MARK = '…[cut]'
/** Less than the longest line, to leave space for the marks and punctuation that truncation adds. */
const MAX_KEPT_BYTES = MAX_LINE_BYTES - 2048
const SHORT_BYTES = 1024
const MAX_LONG_MEMBERS = 8
/** Objects nested deeper than this are cut as text, because each level scans the bytes again. */
const MAX_DEPTH = 3
const MAX_WRAPPED_BYTES = 1024 * 1024

const [QUOTE, OPEN_BRACE, CLOSE_BRACE] = utf8('"{}')
const NAME = /^"((?:[^"\\]|\\.)*)"\s*:/
/** Matches the longest prefix of a JSON string that does not split an escape or a surrogate pair. */
const WHOLE_ESCAPES = /^"(?:[^\\]+|\\[^u]|\\ud[89ab]..\\ud[c-f]..|\\u(?!d[89ab])....|\\u....(?=.{6}))*/i

interface Member extends Slice {
  /** The member's name and colon, as they were sent. */
  label: string
  isShort: boolean
}

/** The slice's first `maxBytes` bytes at most, ending on a whole character. */
function startOf(body: Uint8Array, { start, end }: Slice, maxBytes: number): string {
  let cut = Math.min(end, start + Math.max(maxBytes, 1))
  const isInsideCharacter = (): boolean => cut < end && ((body[cut] ?? 0) & 0xc0) === 0x80
  for (let steps = 0; steps < 3 && isInsideCharacter(); steps++) cut--
  return textOf(body, { start, end: cut })
}

export const cutText = (body: Uint8Array, slice: Slice): string => startOf(body, slice, MAX_KEPT_BYTES) + MARK

/** The object's members that fit `maxBytes`, in order. Undefined if the object is malformed. */
function chooseMembers(body: Uint8Array, object: Slice, maxBytes: number): Member[] | undefined {
  const members: Member[] = []
  let start = object.start + 1
  let shortBytes = 0
  let longMembers = 0
  const isBroken = walkJson(body.subarray(0, object.end), object.start, (index, depth, isComma) => {
    if (depth !== (isComma ? 1 : 0)) return false
    const slice = trimmed(body, { start, end: index })
    start = index + 1
    const [label, name = ''] = NAME.exec(startOf(body, slice, SHORT_BYTES)) ?? []
    if (label === undefined) return true

    // Known fields such as the level, time and message get twice the space, so earlier fields cannot crowd
    // them out.
    const allowance = KNOWN_NAMES.has(name) ? 2 : 1
    const isShort = lengthOf(slice) <= SHORT_BYTES
    const fits = isShort
      ? shortBytes + lengthOf(slice) < (allowance * maxBytes) / 4
      : longMembers < allowance * MAX_LONG_MEMBERS
    if (!fits) return false
    members.push({ ...slice, label, isShort })
    if (isShort) shortBytes += lengthOf(slice) + 1
    else longMembers++
    return false
  })
  return isBroken ? undefined : members
}

function cutObject(body: Uint8Array, object: Slice, maxBytes: number, depth: number): string | undefined {
  const members = chooseMembers(body, object, maxBytes)
  if (!members) return undefined
  const short = members.filter(({ isShort }) => isShort)
  const long = members.filter(({ isShort }) => !isShort).sort((a, b) => lengthOf(a) - lengthOf(b))

  // The long members share the space that the short members leave. A member that needs less than its share
  // passes the rest on.
  let left = maxBytes - short.reduce((sum, member) => sum + lengthOf(member) + 1, 0)
  const cuts = new Map<Member, string>()
  for (const [index, member] of long.entries()) {
    const share = Math.floor(left / (long.length - index))
    left -= Math.min(share, lengthOf(member))
    if (lengthOf(member) <= share) continue
    const labelBytes = utf8(member.label).length
    const value = trimmed(body, { start: member.start + labelBytes, end: member.end })
    cuts.set(member, member.label + cutValue(body, value, share - labelBytes, depth + 1))
  }
  return `{${members.map((member) => cuts.get(member) ?? textOf(body, member)).join(',')}}`
}

/** Truncates a JSON line that a shipper has wrapped in a string. Cutting it as an object keeps its level. */
function cutWrapped(body: Uint8Array, string: Slice, maxBytes: number, depth: number): string | undefined {
  if (body[string.start + 1] !== OPEN_BRACE || lengthOf(string) > MAX_WRAPPED_BYTES) return undefined
  const wrapped = utf8(String(parseLogged(textOf(body, string))).trim())
  if (wrapped.at(-1) !== CLOSE_BRACE) return undefined
  // The object gets half the space, because escaping it as a string again may double its size.
  const object = cutObject(wrapped, { start: 0, end: wrapped.length }, maxBytes / 2, depth)
  return object && JSON.stringify(object)
}

function cutValue(body: Uint8Array, value: Slice, maxBytes: number, depth: number): string {
  if (lengthOf(value) <= maxBytes) return textOf(body, value)
  const opener = body[value.start]
  const mayDescend = depth < MAX_DEPTH
  if (opener === QUOTE) {
    const wrapped = mayDescend ? cutWrapped(body, value, maxBytes, depth) : undefined
    return wrapped ?? `${WHOLE_ESCAPES.exec(startOf(body, value, maxBytes))?.[0]}${MARK}"`
  }
  const object = opener === OPEN_BRACE && mayDescend ? cutObject(body, value, maxBytes, depth) : undefined
  return object ?? JSON.stringify(startOf(body, value, Math.floor(maxBytes / 2)) + MARK)
}

/** Truncates an object or a string to fit a line, as valid JSON. Undefined if the slice is neither. */
export function cutJson(body: Uint8Array, slice: Slice): string | undefined {
  const value = trimmed(body, slice)
  const [opener, closer] = [body[value.start], body[value.end - 1]]
  let text: string | undefined
  if (opener === QUOTE && closer === QUOTE) text = cutValue(body, value, MAX_KEPT_BYTES, MAX_DEPTH)
  if (opener === OPEN_BRACE && closer === CLOSE_BRACE) {
    text = cutObject(body, value, MAX_KEPT_BYTES, 0)?.replace(/\}$/, `,"cut_from_bytes":${lengthOf(value)}}`)
  }
  return text && text.length <= MAX_LINE_BYTES && parseLogged(text) !== undefined ? text : undefined
}

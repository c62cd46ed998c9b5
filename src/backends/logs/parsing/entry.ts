// Turns a stored line into a log entry. Lines are stored as they were sent, and parsed when they are read.
import * as z from 'zod/mini'
import { isoOf } from '../../../lib/time.ts'
import { withoutColours } from './colours.ts'
import { type Dialect, dialectOf, pinoOpeningOf, SOURCE_PATHS } from './dialects.ts'
import { isBetweenLevels, levelOf, levelOfText } from './levels.ts'
import { type Fields, isFields, parseForReaders, removeAt, valueAt } from './logged-json.ts'
import { parseTimestamp } from './timestamp.ts'
import type { Zone } from './zones.ts'

export const entrySchema = z.object({
  timestamp: z.string(),
  message: z.string(),
  level: z.optional(z.string()),
  app: z.optional(z.string()),
  instance: z.optional(z.string()),
  region: z.optional(z.string()),
  /** The rest of a JSON line. */
  fields: z.optional(z.record(z.string(), z.unknown())),
})

export type Entry = z.output<typeof entrySchema>

/** A line's message, level and other fields, without its time and source. */
interface Content {
  message: string
  level?: string
  rest: Fields
}

const isScalar = (value: unknown): boolean => typeof value === 'string' || typeof value === 'number'

export function timeOf(text: string, json: unknown, zone: Zone): number | undefined {
  if (!isFields(json)) return undefined
  const opening = parseTimestamp(pinoOpeningOf(text)?.time, zone)
  if (opening !== undefined) return opening
  for (const path of dialectOf(json).time) {
    const time = parseTimestamp(valueAt(json, path), zone)
    if (time !== undefined) return time
  }
}

/** Removes and returns the first text or number that is at one of the paths. */
function take(fields: Fields, paths: string[]): string | undefined {
  const path = paths.find((path) => isScalar(valueAt(fields, path)))
  if (path === undefined) return undefined
  const value = String(valueAt(fields, path))
  removeAt(fields, path)
  return value
}

function takeLevel(fields: Fields, text: string, { level: paths, trace }: Dialect): string | undefined {
  const opening = pinoOpeningOf(text)?.level
  const isShadowed = opening !== undefined && opening !== String(fields.level)
  const given = isShadowed ? opening : take(fields, paths)
  if (!given) return undefined
  const level = levelOf(given, trace)
  // A custom level such as 35 keeps its number in `fields`, since the name alone would lose it.
  if (level !== given && isBetweenLevels(given)) fields.level ??= given
  return level
}

/** An object, a list or a boolean that was logged as the message comes out as JSON. */
function takeMessage(fields: Fields, { message: paths }: Dialect): string {
  const text = take(fields, paths)
  if (text !== undefined) return text
  // Fluent Bit puts the line in `log` as text. A `log` that is not text, such as `{ level }`, is no message.
  const name = paths.find((name) => name !== 'log' && fields[name] !== undefined && fields[name] !== null)
  if (name === undefined) return ''
  const json = JSON.stringify(fields[name])
  delete fields[name]
  return json
}

function takeContent(fields: Fields, text: string, dialect: Dialect): Content {
  return { level: takeLevel(fields, text, dialect), message: takeMessage(fields, dialect), rest: fields }
}

/** If the message is itself an app's line of JSON, returns that line's content instead. */
function unwrap(outer: Content): Content {
  const fields = outer.message.startsWith('{') ? parseForReaders(outer.message) : undefined
  if (!isFields(fields)) return outer
  const inner = takeContent(fields, outer.message, dialectOf(fields))
  return { message: inner.message, level: inner.level ?? outer.level, rest: { ...outer.rest, ...inner.rest } }
}

function fromFields(time: number, text: string, fields: Fields): Entry {
  const dialect = dialectOf(fields)
  // The time was chosen when the line was stored. Only a field that agrees with it is removed as redundant.
  const timePath = dialect.time.find((path) => parseTimestamp(valueAt(fields, path)) === time)
  if (timePath) removeAt(fields, timePath)

  const isShipped = isFields(fields.fly)
  const app = take(fields, SOURCE_PATHS.app)
  const instance = take(fields, SOURCE_PATHS.instance)
  const region = take(fields, SOURCE_PATHS.region)

  const mayWrap = dialect.message.some((path) => typeof fields[path] === 'string')
  const outer = takeContent(fields, text, dialect)
  // fly-log-shipper gives the level `info` to whatever an app printed, so the text is a better guide.
  if (isShipped && outer.level === 'info') outer.level = levelOfText(outer.message) ?? outer.level
  const { message, level, rest } = mayWrap ? unwrap(outer) : outer
  const hasRest = Object.keys(rest).length > 0
  return { timestamp: isoOf(time), message, level, app, instance, region, fields: hasRest ? rest : undefined }
}

export function toEntry(time: number, text: string, isJson: boolean): Entry {
  const json = isJson ? parseForReaders(text) : undefined
  if (isFields(json)) return fromFields(time, text, json)
  const message = typeof json === 'string' ? json : withoutColours(text)
  return { timestamp: isoOf(time), message, level: levelOfText(message) }
}

// What a stored line means. Lines are stored as they were sent, and understood when they are read.
import * as z from 'zod/mini'
import { isNestedTooDeep } from '../../lib/text.ts'
import { isoOf } from '../../lib/time.ts'
import { parseTimestamp } from './timestamp.ts'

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

const TIME_FIELDS = ['timestamp', 'time', '@timestamp', 'ts', 'date', 'datetime', 'asctime']
/** fly-log-shipper's paths first, then those of pino, winston, zap, logrus and Python's logging. */
const PATHS = {
  message: ['message', 'msg'],
  level: ['log.level', 'level', 'severity', 'levelname', 'lvl'],
  app: ['fly.app.name', 'app', 'service', 'name'],
  instance: ['fly.app.instance', 'instance', 'hostname'],
  region: ['fly.region', 'region'],
}
/** In order: pino numbers them 10 to 60. */
export const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal']
const LEVEL_ALIASES = new Map(
  Object.entries({ warning: 'warn', err: 'error', critical: 'fatal', crit: 'fatal' }),
)

type Fields = Record<string, unknown>

const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value)

export function levelOf(given: string): string {
  const level = given.trim().toLowerCase()
  return LEVELS[Number(level) / 10 - 1] ?? LEVEL_ALIASES.get(level) ?? level
}

const timeFieldOf = (fields: Fields): string | undefined =>
  TIME_FIELDS.find((name) => parseTimestamp(fields[name]) !== undefined)

export function timeOf(json: unknown): number | undefined {
  if (!isFields(json)) return undefined
  for (const name of TIME_FIELDS) {
    const time = parseTimestamp(json[name])
    if (time !== undefined) return time
  }
}

/** Removes and returns the text or number at a dotted path, which may be nested or one flat key. */
function take(fields: Fields, path: string): string | undefined {
  const value = fields[path]
  if (typeof value === 'string' || typeof value === 'number') {
    delete fields[path]
    return String(value)
  }
  const dot = path.indexOf('.')
  const inner = dot < 0 ? undefined : fields[path.slice(0, dot)]
  if (!isFields(inner)) return undefined
  const taken = take(inner, path.slice(dot + 1))
  if (taken !== undefined && Object.keys(inner).length === 0) delete fields[path.slice(0, dot)]
  return taken
}

/** An id too long for a double becomes text, rather than a different number. */
const keepLongIntegers = (_key: string, value: unknown, context?: { source?: string }): unknown =>
  typeof value === 'number' && !Number.isSafeInteger(value) && /^-?\d+$/.test(context?.source ?? '')
    ? context?.source
    : value

function parseJson(text: string): unknown {
  try {
    return isNestedTooDeep(text)
      ? undefined
      : JSON.parse(text, /\d{16}/.test(text) ? keepLongIntegers : undefined)
  } catch {
    return undefined
  }
}

// biome-ignore lint/suspicious/noControlCharactersInRegex: a terminal's colour codes begin with one
const withoutColours = (message: string): string => message.replace(/\x1b\[[\d;]{0,32}m/g, '')

const takeFirst = (fields: Fields, paths: string[]): string | undefined =>
  paths.reduce<string | undefined>((found, path) => found ?? take(fields, path), undefined)

export function toEntry(time: number, text: string, isJson: boolean): Entry {
  const timestamp = isoOf(time)
  const outer = isJson ? parseJson(text) : undefined
  if (!isFields(outer))
    return { timestamp, message: withoutColours(typeof outer === 'string' ? outer : text) }
  const timeField = timeFieldOf(outer)
  if (timeField) delete outer[timeField]
  let [message = '', level, app, instance, region] = Object.values(PATHS).map((paths) =>
    takeFirst(outer, paths),
  )
  // fly-log-shipper wraps whatever an app printed, and calls it all `info`.
  const inner = message.startsWith('{') ? parseJson(message) : undefined
  if (isFields(inner)) {
    message = takeFirst(inner, PATHS.message) ?? ''
    level = takeFirst(inner, PATHS.level) ?? level
  }
  const rest = isFields(inner) ? { ...outer, ...inner } : outer
  const fields = Object.keys(rest).length > 0 ? rest : undefined
  return {
    timestamp,
    message: withoutColours(message),
    level: level && levelOf(level),
    app,
    instance,
    region,
    fields,
  }
}

// Where each family of loggers puts the time, the level and the message. The family matters because an app's
// own fields share the line: `message` is the app's in a line of pino's, and `msg` in one of winston's.
import { PINO_TRACE, PYTHON_TRACE } from './levels.ts'
import type { Fields } from './logged-json.ts'

/** Each list holds the dotted paths at which to find that value, the likeliest first. */
export interface Dialect {
  time: string[]
  message: string[]
  level: string[]
  /** The number that this family gives to the `trace` level. */
  trace: number
}

/** fly-log-shipper, winston, zap, logrus, Fluent Bit and the rest. */
const GENERAL: Dialect = {
  time: ['@timestamp', 'timestamp', 'metadata.timestamp', 'time', 'ts', 'date', 'datetime', 'asctime'],
  message: ['message', 'msg', '@message', 'log'],
  level: ['log.level', 'level', 'severity', 'levelname', 'lvl', '@fields.level'],
  trace: PINO_TRACE,
}

/** pino, and bunyan, which uses the same names. */
const PINO: Dialect = {
  time: ['time', ...GENERAL.time],
  message: ['msg', ...GENERAL.message],
  level: ['level', ...GENERAL.level],
  trace: PINO_TRACE,
}

const PYTHON: Dialect = {
  // `asctime` is local time without a zone, so the fields that give an exact time are tried first.
  time: ['created', '@timestamp', 'timestamp', 'asctime', ...GENERAL.time],
  message: GENERAL.message,
  level: ['levelname', 'levelno', ...GENERAL.level],
  trace: PYTHON_TRACE,
}
const PYTHON_NAMES = ['levelname', 'levelno', 'asctime', 'funcName', 'exc_info']

/** If an object has none of these names, its `timestamp` field gives its time. */
export const NAMES_OVERRIDING_TIMESTAMP = ['@timestamp', 'time', ...PYTHON_NAMES]

export const SOURCE_PATHS = {
  app: ['fly.app.name', 'app', 'service', 'name'],
  instance: ['fly.app.instance', 'instance', 'hostname'],
  region: ['fly.region', 'region'],
}

/** The top-level field names that can hold a line's time, message, level or source. */
export const KNOWN_NAMES: ReadonlySet<string> = new Set(
  [PYTHON.time, PYTHON.message, PYTHON.level, ...Object.values(SOURCE_PATHS)]
    .flat()
    .flatMap((path) => [path, path.replace(/\..*/, '')]),
)

export function dialectOf(fields: Fields): Dialect {
  if (PYTHON_NAMES.some((name) => name in fields)) return PYTHON
  const hasPinoMarks = typeof fields.level === 'number' || ('pid' in fields && 'hostname' in fields)
  return hasPinoMarks && 'time' in fields ? PINO : GENERAL
}

const PINO_OPENING = /^\{"level":"?(\w+)"?,"time":(?:(\d+)[,}]|"([^"\\]+)")/

/**
 * Reads the level and time that pino writes at the start of a line. If the app logs its own `level` or
 * `time`, the name appears twice, and JSON.parse would keep only the app's value.
 */
export function pinoOpeningOf(text: string): { level: string; time: unknown } | undefined {
  const [, level, epoch, time] = PINO_OPENING.exec(text) ?? []
  return level ? { level, time: time ?? Number(epoch) } : undefined
}

export type LogFields = Record<string, unknown>

/** Writes one JSON object a line, with known secrets and anything shaped like a token blanked out. */
export interface Logger {
  info(message: string, fields?: LogFields): void
  warn(message: string, fields?: LogFields): void
  error(message: string, fields?: LogFields): void
  /** A logger that adds `fields` to every line, and hides `secrets` too. */
  with(fields: LogFields, secrets?: readonly string[]): Logger
}

const TOKEN = /\b(?:fm2|fm1r|fm1a|fo1)_[\w+/=-]+/g
const PASSWORD_IN_URL = /(?<=:\/\/[^\s:/@]{0,128}:)[^\s/@]{1,512}(?=@)/g
// Blanking a value such as a port number would garble more than it protects.
const MIN_SECRET_LENGTH = 8

export function redact(text: string, secrets: readonly string[]): string {
  return secrets
    .reduce(
      (rest, secret) => (secret.length < MIN_SECRET_LENGTH ? rest : rest.replaceAll(secret, '[secret]')),
      text,
    )
    .replace(TOKEN, '[token]')
    .replace(PASSWORD_IN_URL, '[secret]')
}

export type WriteLog = (level: 'info' | 'warn' | 'error', line: string) => void

export const writeToConsole: WriteLog = (level, line) => console[level](line)

export function createLogger(
  context: LogFields = {},
  secrets: readonly string[] = [],
  write: WriteLog = writeToConsole,
): Logger {
  const printable = (_key: string, value: unknown): unknown => {
    if (value instanceof Error) return { message: value.message, stack: value.stack, cause: value.cause }
    if (typeof value === 'bigint') return String(value)
    return typeof value === 'string' ? redact(value, secrets) : value
  }
  const lineOf = (level: string, message: string, fields: LogFields | undefined): string => {
    try {
      return JSON.stringify({ level, message, ...context, ...fields }, printable)
    } catch {
      // A circular value must not turn a log line into a failure of its own.
      const flat = Object.entries(fields ?? {}).map(([name, value]) => [name, String(value)])
      return JSON.stringify({ level, message, ...context, ...Object.fromEntries(flat) }, printable)
    }
  }
  const writer =
    (level: 'info' | 'warn' | 'error'): Logger['info'] =>
    (message, fields): void =>
      write(level, lineOf(level, message, fields))
  return {
    info: writer('info'),
    warn: writer('warn'),
    error: writer('error'),
    with: (fields, more = []) => createLogger({ ...context, ...fields }, [...secrets, ...more], write),
  }
}

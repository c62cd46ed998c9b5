// Prints the Worker's JSON log for a person at a terminal.

import { tryParse } from '../../src/lib/text.ts'
import { printable } from '../output.ts'
import { readableFrames } from './stack-trace.ts'

/** What wrangler prints at every request and reload. */
const WRANGLER_ROUTINE =
  /^(\[wrangler:info\]|Using \w+ defined|Your Worker has access|Binding +Resource|env\.)/

/** wrangler puts this before whatever the Worker writes with console.warn or console.error. */
const WRANGLER_LEVEL = /^\S+ \[(WARNING|ERROR)\] /

/** How long repeats of a problem are gathered before their count is printed. */
const REPEATS_MS = 10_000

interface LogEntry extends Record<string, unknown> {
  level: string
  message: string
}

interface Problem {
  headline: string
  count: number
  printedCount: number
}

export interface LogPrinter {
  print(line: string): void
  /** Prints the counts that are still waiting. */
  flush(): void
}

/** With `isVerbose`, it prints every line, every repeat and every frame of a stack. */
export function createLogPrinter(
  isVerbose: boolean,
  write: (text: string) => void = console.log,
): LogPrinter {
  const problems = new Map<string, Problem>()
  let timer: NodeJS.Timeout | undefined
  const writeLines = (lines: string[]): void => write(lines.map(printable).join('\n  '))

  function flush(): void {
    clearTimeout(timer)
    timer = undefined
    for (const problem of problems.values()) {
      if (problem.count > problem.printedCount)
        writeLines([`${problem.headline} (${problem.count} times so far)`])
      problem.printedCount = problem.count
    }
  }

  function printProblem(entry: LogEntry): void {
    const headline = headlineOf(entry)
    const identity = identityOf(entry)
    const known = problems.get(identity)
    if (known) {
      known.count++
      timer ??= setTimeout(flush, REPEATS_MS).unref()
      return
    }
    problems.set(identity, { headline, count: 1, printedCount: 1 })
    writeLines([headline, ...detailsOf(entry, false)])
  }

  function print(line: string): void {
    const entry = Object(tryParse(line.replace(WRANGLER_LEVEL, '')))
    if (typeof entry.level !== 'string' || typeof entry.message !== 'string') {
      if (line.trim() && (isVerbose || !WRANGLER_ROUTINE.test(line))) write(line)
    } else if (entry.message === 'notice' || entry.message === 'alert') writeLines(messageLinesOf(entry))
    else if (isVerbose) writeLines([headlineOf(entry), ...detailsOf(entry, true)])
    else if (entry.level !== 'info') printProblem(entry)
  }

  return { print, flush }
}

function messageLinesOf({ message, subject, text }: LogEntry): string[] {
  const intro = message === 'alert' ? 'You get an alert' : 'The customer gets a notice'
  return [`${intro}: ${subject}`, ...String(text).trim().split('\n').filter(Boolean)]
}

const asText = (value: unknown): string => (typeof value === 'string' ? value : JSON.stringify(value))

/** A backend may throw anything, so what was thrown need not have a message. */
const messageOf = (error: unknown): string => asText(Object(error).message ?? error)

function headlineOf({ level, message, error, reason }: LogEntry): string {
  const cause = error ?? reason
  return `${level}: ${message}${cause === undefined ? '' : `: ${messageOf(cause)}`}`
}

/** Two lines are the same problem if they differ only in the try or the resource that they are about. */
function identityOf({ request_id: _request, attempt: _attempt, resource_id, ...entry }: LogEntry): string {
  const firstFrame = /^\s+at .*/m.exec(Object(entry.error).stack ?? '')
  const identity = JSON.stringify([{ ...entry, error: messageOf(entry.error) }, firstFrame])
  return resource_id ? identity.replaceAll(String(resource_id), '') : identity
}

function detailsOf(entry: LogEntry, showsAll: boolean): string[] {
  const { level: _level, message: _message, reason: _reason, request_id: _request, error, ...fields } = entry
  const lines: string[] = []
  for (let thrown = error; thrown; thrown = Object(thrown).cause) {
    if (thrown !== error) lines.push(`caused by: ${messageOf(thrown)}`)
    lines.push(...readableFrames(String(Object(thrown).stack ?? ''), showsAll))
  }
  const pairs = Object.entries(fields).map(([name, value]) => `${name}=${asText(value)}`)
  return pairs.length > 0 ? [...lines, pairs.join(' ')] : lines
}

import { setTimeout as sleep } from 'node:timers/promises'
import type { Command } from 'commander'
import type { Entry } from '../../src/backends/logs/parsing/entry.ts'
import type { LogPage } from '../../src/backends/logs/search/query.ts'
import { fetchJson, queryOf, send } from '../http.ts'
import { printable } from '../output.ts'
import { type Context, contextOf, wholeNumber } from '../settings.ts'
import { getExtension } from '../simulator/fly-client.ts'
import { findExtension } from './extensions.ts'

const FOLLOW_MS = 1000

interface LogsOptions {
  query?: string
  level?: string
  app?: string
  from?: string
  to?: string
  lines: number
  follow?: boolean
  accessToken?: string
}

function print({ json }: Context, newestFirst: Entry[]): void {
  for (const entry of newestFirst.toReversed()) {
    const { timestamp, level, app, message, fields } = entry
    const words = [timestamp, level, app, message, fields && JSON.stringify(fields)].filter(Boolean)
    console.log(json ? JSON.stringify(entry) : words.join(' ').split('\n').map(printable).join('\n    '))
  }
}

async function showLogs(name: string | undefined, options: LogsOptions, command: Command): Promise<void> {
  const context = contextOf(command)
  const config = name
    ? (await getExtension(context, (await findExtension(context, name)).id)).config
    : context.vars
  const token = options.accessToken ?? config?.LOGS_TOKEN
  if (!config?.LOGS_URL || !token)
    throw new Error('Name an extension of the logs backend, or set LOGS_URL and LOGS_TOKEN.')
  const { query: q, level, app, from, to, lines } = options
  const request = (more: Parameters<typeof queryOf>[0]): Parameters<typeof send>[0] => ({
    url: `${config.LOGS_URL}?${queryOf({ q, level, app, from, to, ...more })}`,
    headers: { Authorization: token.trim() },
  })

  const found: Entry[] = []
  let page: LogPage | undefined
  do {
    page = await fetchJson<LogPage>(
      request({ cursor: page?.next_cursor, limit: Math.min(lines - found.length, 1000) }),
    )
    found.push(...page.entries)
  } while (page.next_cursor && found.length < lines)
  print(context, found)

  for (let after = page.tail; options.follow; ) {
    const reply = await send<LogPage>(request({ after, limit: 1000 })).catch(() => undefined)
    // After an outage, polling resumes from `after` with no lines lost. A refusal ends the command.
    if (reply && !reply.ok && reply.status < 500)
      throw new Error(`${Object(reply.body).error} (HTTP ${reply.status})`)
    const { entries = [], tail = after } = reply?.ok ? reply.body : {}
    print(context, entries)
    if (tail === after) await sleep(FOLLOW_MS)
    after = tail
  }
}

export function addLogsCommand(program: Command): void {
  program
    .command('logs [name]')
    .description("print an extension's logs, oldest first; without a name, those at LOGS_URL")
    .option('-q, --query <text>', 'only lines with this text')
    .option('--level <level>', 'only this level')
    .option('--app <app>', 'only this app')
    .option('--from <time>', 'from this time on')
    .option('--to <time>', 'before this time')
    .option('-n, --lines <count>', 'how many of the newest', wholeNumber(100_000), 100)
    .option('-f, --follow', 'keep printing new lines')
    .option('-t, --access-token <token>', 'in place of LOGS_TOKEN')
    .action(showLogs)
}

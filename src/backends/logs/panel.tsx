import type { Child } from 'hono/jsx'
import { isHttpError } from '../../lib/http-errors.ts'
import { parse } from '../../lib/parse.ts'
import { isoOf, SECOND } from '../../lib/time.ts'
import type { PanelContext, Resource } from '../../public.ts'
import type { Entry } from './parsing/entry.ts'
import { LEVELS } from './parsing/levels.ts'
import { parseCursor } from './search/cursor.ts'
import type { LogQuery } from './search/query.ts'
import { type LogPage, logQuery, shownTime } from './search/query.ts'
import type { LogsEnv } from './storage/placement.ts'
import { callStore } from './storage/store-client.ts'

const TONES = new Map(Object.entries({ warn: 'warn', error: 'bad', fatal: 'bad' }))

const LogLine = ({ timestamp, level, app, message, fields }: Entry): Child => (
  <li>
    <time class="muted" datetime={timestamp}>
      {shownTime(timestamp)}
    </time>{' '}
    {level && <b class={TONES.get(level)}>{level} </b>}
    {app && <span class="muted">{app} </span>}
    {message} {fields && <span class="muted">{JSON.stringify(fields)}</span>}
  </li>
)

const FIRST_LINE = `curl "$LOGS_URL" -H "Authorization: Bearer $LOGS_TOKEN" -d 'Hello, logs'`

const FirstUse = (): Child => (
  <div class="stack">
    <p>
      No logs yet. Your app has LOGS_URL and LOGS_TOKEN as secrets. To send a first line, run this where they
      are set:
    </p>
    <div class="copyable">
      <pre>{FIRST_LINE}</pre>
      <button class="small" type="button" aria-label="Copy the command" aria-live="polite">
        Copy
      </button>
    </div>
    <p class="muted">
      For all of an organization's logs, give the two to fly-log-shipper as HTTP_URL and HTTP_TOKEN.
    </p>
  </div>
)

/** One request of the page reads no more windows than this, and for no longer. The page then asks again by itself. */
const MOST_WINDOWS = 8
const LONGEST_SEARCH = 1.5 * SECOND

type Typed = Record<string, string | undefined>

/** The form takes a date alone, and a time without seconds. Both are UTC. */
const completed = (time = ''): string =>
  time
    .trim()
    .replace(/^\d{4}-\d\d-\d\d$/, '$& 00:00')
    .replace(/^(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d)$/, '$1T$2:00Z')

const queryOf = ({ q, level, app, from, to, cursor }: Typed): LogQuery =>
  parse(logQuery, { q: q?.trim(), level, app, from: completed(from), to: completed(to), cursor })

async function searchOn(
  env: LogsEnv,
  resource: Resource,
  query: LogQuery,
  mostWindows: number,
): Promise<LogPage> {
  const deadline = Date.now() + LONGEST_SEARCH
  let { cursor } = query
  for (let windows = 1; ; windows++) {
    const asked = { ...query, cursor, limit: 50, isAsShown: true }
    const page: LogPage = JSON.parse(await callStore(env, resource, (store) => store.read(asked)))
    cursor = page.next_cursor
    if (page.entries.length > 0 || !cursor || windows >= mostWindows || Date.now() >= deadline) return page
  }
}

const SearchForm = ({ typed }: { typed: Typed }): Child => (
  <form class="inline" method="get">
    <label class="wide">
      Text <input type="search" name="q" value={typed.q} maxlength={1000} />
    </label>
    <label>
      Level
      <select name="level">
        <option value="">Any</option>
        {LEVELS.map((name) => (
          <option selected={name === typed.level}>{name}</option>
        ))}
      </select>
    </label>
    <label>
      App <input name="app" value={typed.app} size={12} />
    </label>
    <label>
      From (UTC) <input name="from" value={typed.from} size={16} placeholder="YYYY-MM-DD HH:MM" />
    </label>
    <label>
      To (UTC) <input name="to" value={typed.to} size={16} placeholder="YYYY-MM-DD HH:MM" />
    </label>
    <label class="choice">
      <input type="checkbox" name="follow" checked={typed.follow !== undefined} /> Follow
    </label>
    <button type="submit">Search</button>
  </form>
)

async function resultsOf(env: LogsEnv, resource: Resource, { stopped, ...typed }: Typed): Promise<Child> {
  const query = queryOf(typed)
  const { entries, next_cursor: next } = await searchOn(
    env,
    resource,
    query,
    stopped === undefined ? MOST_WINDOWS : 1,
  )
  const older = `?${new URLSearchParams({ ...typed, cursor: next ?? '' } as Record<string, string>)}`
  if (entries.length === 0 && next) {
    const reached = `No lines match back to ${shownTime(isoOf(parseCursor(next).ceiling.time))} UTC.`
    return (
      <div id="log-lines" data-live={stopped === undefined ? older : undefined}>
        <p class="empty" role="status">
          {reached}{' '}
          {stopped === undefined ? (
            <>
              Still searching… <a href={`${older}&stopped`}>Stop</a>
            </>
          ) : (
            <a href={older}>Search on</a>
          )}
        </p>
      </div>
    )
  }
  const isNarrowed = Object.values(query).some((value) => value !== undefined)
  const isFollowing = typed.follow !== undefined && !query.cursor
  return (
    <div id="log-lines" data-live={isFollowing || undefined}>
      {entries.length > 0 && <ol class="lines">{entries.map(LogLine)}</ol>}
      {entries.length === 0 &&
        (isNarrowed ? <p class="empty">No {query.cursor && 'older '}lines match.</p> : <FirstUse />)}
      {next && <a href={older}>Older lines</a>}
    </div>
  )
}

export async function logsPanel(resource: Resource, { env, query }: PanelContext<LogsEnv>): Promise<Child> {
  const typed = Object.fromEntries(query)
  const results = await resultsOf(env, resource, typed).catch((error) => {
    if (!isHttpError(error)) throw error
    return (
      <p class="notice bad" role="alert">
        {error.message}
      </p>
    )
  })
  return (
    <section class="card">
      <h2>Logs</h2>
      <SearchForm typed={typed} />
      {results}
    </section>
  )
}

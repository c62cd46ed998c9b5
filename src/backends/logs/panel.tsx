import type { Child } from 'hono/jsx'
import { parse } from '../../lib/parse.ts'
import type { PanelContext, Resource } from '../../public.ts'
import type { Entry } from './parsing/entry.ts'
import { LEVELS } from './parsing/levels.ts'
import { type LogPage, logQuery } from './search/query.ts'
import type { LogsEnv } from './storage/placement.ts'
import { callStore } from './storage/store-client.ts'

const TONES = new Map(Object.entries({ warn: 'warn', error: 'bad', fatal: 'bad' }))

const LogLine = ({ timestamp, level, app, message, fields }: Entry): Child => (
  <li>
    <time class="muted" datetime={timestamp}>
      {timestamp.slice(0, 19).replace('T', ' ')}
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

export async function logsPanel(resource: Resource, { env, query }: PanelContext<LogsEnv>): Promise<Child> {
  const { q, level, app, cursor } = parse(logQuery, Object.fromEntries(query))
  const json = await callStore(env, resource, (store) => store.read({ q, level, app, cursor, limit: 50 }))
  const page: LogPage = JSON.parse(json)
  const isFollowing = query.has('follow') && !cursor
  const older = new URLSearchParams({ ...Object.fromEntries(query), cursor: page.next_cursor ?? '' })
  const isEmpty = page.entries.length === 0
  const isNarrowed = (q ?? level ?? app ?? cursor) !== undefined
  return (
    <section class="card">
      <h2>Logs</h2>
      <form class="inline" method="get">
        <label class="wide">
          Text <input type="search" name="q" value={q} maxlength={1000} />
        </label>
        <label>
          Level
          <select name="level">
            <option value="">Any</option>
            {LEVELS.map((name) => (
              <option selected={name === level}>{name}</option>
            ))}
          </select>
        </label>
        <label>
          App <input name="app" value={app} size={12} />
        </label>
        <label class="choice">
          <input type="checkbox" name="follow" checked={isFollowing} /> Follow
        </label>
        <button type="submit">Search</button>
      </form>
      <div id="log-lines" data-live={isFollowing || undefined}>
        {!isEmpty && <ol class="lines">{page.entries.map(LogLine)}</ol>}
        {isEmpty && isNarrowed && <p class="empty">No lines match{page.next_cursor && ' so far'}.</p>}
        {isEmpty && !isNarrowed && <FirstUse />}
        {page.next_cursor && <a href={`?${older}`}>Older lines</a>}
      </div>
    </section>
  )
}

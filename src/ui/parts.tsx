// Small pieces that several pages use.

import type { Child, PropsWithChildren } from 'hono/jsx'
import type { Flash } from '../http/flash.ts'
import { formatTime, isoOf } from '../lib/time.ts'

export const Card = ({ title, children }: PropsWithChildren<{ title: string }>): Child => (
  <section class="card">
    <h2>{title}</h2>
    {children}
  </section>
)

export const Notice = ({ tone, children }: PropsWithChildren<{ tone: 'good' | 'warn' | 'bad' }>): Child => (
  <p class={`notice ${tone}`} role={tone === 'bad' ? 'alert' : undefined}>
    {children}
  </p>
)

export const FlashNotice = ({ flash }: { flash?: Flash }): Child =>
  flash && (
    <p class={`notice ${flash.tone}`} role="status">
      {flash.text}
    </p>
  )

const TONES: Record<string, string> = {
  ready: 'good',
  sleeping: 'good',
  delivered: 'good',
  finished: 'good',
  done: 'good',
  error: 'bad',
  failed: 'bad',
  paused: 'bad',
  'at spending limit': 'bad',
  suspended: 'bad',
}

export const Badge = ({ state }: { state: string }): Child => (
  <span class={`badge ${TONES[state] ?? 'warn'}`}>{state}</span>
)

export const Time = ({ at }: { at: number }): Child => <time datetime={isoOf(at)}>{formatTime(at)}</time>

export const Facts = ({ facts }: { facts: Record<string, Child> }): Child => (
  <dl class="facts">
    {Object.entries(facts).map(([term, value]) => (
      <div>
        <dt>{term}</dt>
        <dd>{value}</dd>
      </div>
    ))}
  </dl>
)

interface TableProps {
  columns: string[]
  rows: Child[][]
  empty: string
  /** Aligns the last column to the right. */
  numeric?: boolean
}

/** Such a cell is never broken in mid-word to make room for a long name beside it. */
const hasOnlyShortWords = (cell: Child): boolean => typeof cell === 'string' && !/\S{25}/.test(cell)

/** On a phone each row becomes a list, labelled from `data-label`. */
export const Table = ({ columns, rows, empty, numeric }: TableProps): Child =>
  rows.length === 0 ? (
    <p class="empty">{empty}</p>
  ) : (
    <table class={numeric ? `numeric${columns.length === 2 ? ' pairs' : ''}` : undefined}>
      <thead>
        <tr>
          {columns.map((column) => (
            <th scope="col">{column}</th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((cells) => (
          <tr>
            {cells.map((cell, index) => (
              <td data-label={columns[index]} class={hasOnlyShortWords(cell) ? 'whole' : undefined}>
                {cell}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  )

/** The button works through the page's script, and the stylesheet hides it where there is none. */
export const Copyable = ({ text, label }: { text: string; label: string }): Child => (
  <div class="copyable">
    <pre>{text}</pre>
    <button class="small" type="button" aria-label={`Copy ${label}`} aria-live="polite">
      Copy
    </button>
  </div>
)

/** A button that posts to `url`, and nothing else. */
export const Action = ({
  url,
  children,
  label,
}: PropsWithChildren<{ url: string; label?: string }>): Child => (
  <form method="post" action={url}>
    <button class="small" type="submit" aria-label={label}>
      {children}
    </button>
  </form>
)

interface SelectProps {
  label: string
  name: string
  options: readonly string[]
  value?: string
  /** What to call the empty choice, if there is one. */
  any?: string
}

export const Select = ({ label, name, options, value, any }: SelectProps): Child => (
  <label>
    {label}
    <select name={name}>
      {any && <option value="">{any}</option>}
      {options.map((option) => (
        <option selected={option === value}>{option}</option>
      ))}
    </select>
  </label>
)

/** `tabs` are pairs of a label and a URL. */
export const Tabs = ({ tabs, current }: { tabs: string[][]; current?: string }): Child => (
  <nav class="tabs" aria-label="Sections">
    {tabs.map(([label, url]) => (
      <a href={url} aria-current={label === current ? 'page' : undefined}>
        {label}
      </a>
    ))}
  </nav>
)

/** While `isChanging`, the page fetches itself again and this part follows. */
export const Live = ({
  id,
  isChanging,
  children,
}: PropsWithChildren<{ id: string; isChanging: boolean }>): Child => (
  <div id={id} class="stack" data-live={isChanging || undefined}>
    {children}
  </div>
)

export const NextPage = ({
  query,
  after,
  children = 'Next page',
}: PropsWithChildren<{ query: object; after?: string | number }>): Child =>
  after !== undefined && (
    <a href={`?${new URLSearchParams({ ...query, after: String(after) })}`}>{children}</a>
  )

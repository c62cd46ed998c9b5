import * as z from 'zod/mini'
import { count, optional } from '../../../lib/fields.ts'
import { type Entry, entrySchema } from '../parsing/entry.ts'
import { levelOf } from '../parsing/levels.ts'
import { parseTimestamp } from '../parsing/timestamp.ts'
import { zoneNamed } from '../parsing/zones.ts'
import { CURSOR_FORM } from './cursor.ts'

const words = z.string().check(z.maxLength(1000))

// In a URL that was typed by hand, the + of a zone arrives as a space.
const timeIn = (text: string): number | undefined =>
  parseTimestamp(text.replace(/(?<=:\d\d(?:\.\d+)?) (?=\d\d:?\d\d$)/, '+'))

const time = z.pipe(
  words.check(
    z.refine(
      (text) => timeIn(text) !== undefined,
      'must be a time, such as 2026-12-21T09:30:00Z, or Unix seconds',
    ),
  ),
  z.transform((text) => timeIn(text) ?? 0),
)

const zoneNameIn = (text: string): string => text.replace(/ (?=\d)/, '+').trim()

const zone = z.pipe(
  words.check(
    z.refine(
      (text) => zoneNamed(zoneNameIn(text)) !== undefined,
      'must be a time zone, such as Europe/Madrid or +05:30',
    ),
  ),
  z.transform(zoneNameIn),
)

export const ingestQuery = z.object({ timezone: optional(zone) })

export const logQuery = z.lazy(() =>
  z.object({
    q: optional(words),
    level: optional(words),
    app: optional(words.check(z.trim())),
    from: optional(time),
    to: optional(time),
    limit: optional(count(1, 1000)),
    cursor: optional(z.string().check(z.regex(CURSOR_FORM, 'must be the next_cursor of a reply'))),
    after: optional(count(0, Number.MAX_SAFE_INTEGER)),
  }),
)

/** With `isAsShown`, `q` is also looked for in the whole line as the panel shows it. No route takes that. */
export type LogQuery = z.output<typeof logQuery> & { isAsShown?: boolean }

export const logPageSchema = z.lazy(() =>
  z.object({
    entries: z.array(entrySchema),
    /** Present while there is more to search, even after a page with no match. */
    next_cursor: z.optional(z.string()),
    /** Pass it as `after` to get what arrives next. */
    tail: z.int(),
  }),
)

export type LogPage = z.output<typeof logPageSchema>

const containsText = (value: unknown, text: string): boolean =>
  typeof value === 'object' && value !== null
    ? Object.values(value).some((inner) => containsText(inner, text))
    : String(value ?? '')
        .toLowerCase()
        .includes(text)

export const shownTime = (timestamp: string): string => timestamp.slice(0, 19).replace('T', ' ')

const shownText = ({ timestamp, level, app, message, fields }: Entry): string =>
  [shownTime(timestamp), level, app, message, JSON.stringify(fields)].join(' ')

const asRead = (text: string): string => text.replace(/\s+/g, ' ').toLowerCase()

/** `q` is literal text, in any case, in the value of any field but the time and the level. */
export const matches = (entry: Entry, { q, level, app, isAsShown }: LogQuery): boolean =>
  (level === undefined || entry.level === levelOf(level)) &&
  (app === undefined || entry.app === app) &&
  (q === undefined ||
    containsText([entry.message, entry.app, entry.instance, entry.region, entry.fields], q.toLowerCase()) ||
    (isAsShown === true && asRead(shownText(entry)).includes(asRead(q))))

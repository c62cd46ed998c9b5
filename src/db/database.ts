// Runs statements on D1, exactly once each, although D1 drops a connection now and then.

import { randomHex } from '../lib/secrets.ts'
import { backoff, MINUTE, sleep } from '../lib/time.ts'
import { isDuplicateIn } from './guards.ts'
import type { Entry, Queries, Results } from './results.ts'
import { entriesOf, resultsOf } from './results.ts'
import { type Statement, sql } from './statement.ts'

export interface Database {
  /**
   * One round trip and one transaction. After a dropped connection its SELECTs run again by themselves, so none
   * may count on coming before a write.
   * @example const { record } = await db.batch(spendNonce(nonce), { record: firstRow(findResource(id)) })
   */
  batch<Named extends Queries = Record<never, never>>(...parts: (Entry | Named)[]): Promise<Results<Named>>
  all<Row>(statement: Statement<Row>): Promise<Row[]>
  first<Row>(statement: Statement<Row>): Promise<Row | undefined>
}

const propertyNames = new Map<string, string>()

function toRecord(row: Record<string, unknown>): Record<string, unknown> {
  const record: Record<string, unknown> = {}
  for (const column in row) {
    let name = propertyNames.get(column)
    if (name === undefined) {
      name = column.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase())
      propertyNames.set(column, name)
    }
    record[name] = row[column] ?? undefined
  }
  return record
}

/** The errors that are worth a retry. */
const DROPPED = [
  'Network connection lost',
  'caused object to be reset',
  'reset because its code was updated',
  'due to transient issue',
  'internal error; reference',
  "Can't read from request stream because client disconnected",
]
/** A retry would add to the load, or meet the same export. */
const UNAVAILABLE = /D1.*(overloaded|exceeded its (memory|CPU time) limit)|processing a long-running export/
const WAITS_BETWEEN_TRIES = [50, 200]

export class DatabaseStalled extends Error {
  override name = 'DatabaseStalled'
  override message = 'D1 did not answer in time'
}

const isDropped = (error: unknown): boolean =>
  error instanceof Error && DROPPED.some((words) => error.message.includes(words))

export const isDatabaseUnavailable = (error: Error): boolean =>
  isDropped(error) || error instanceof DatabaseStalled || UNAVAILABLE.test(error.message)

const isRead = ({ text }: Statement<unknown>): boolean => /^\s*SELECT\b/.test(text)

export const RECEIPT_LIFETIME = 20 * MINUTE

/** Commits with a batch, so that a second run of that very batch is rolled back, and known to be the second. */
const newReceipt = (): Statement =>
  sql`INSERT INTO receipts (purge_at, id) VALUES (${Date.now() + RECEIPT_LIFETIME}, ${randomHex(8)})`

async function persist<T>(work: () => Promise<T>): Promise<T> {
  for (const wait of WAITS_BETWEEN_TRIES) {
    try {
      return await work()
    } catch (error) {
      if (!isDropped(error)) throw error
      await sleep(backoff(1, wait, wait))
    }
  }
  return work()
}

export function createDatabase(d1: D1Database): Database {
  async function run(entries: Entry[]): Promise<unknown[][]> {
    const prepared = entries.flatMap((entry) =>
      entry ? d1.prepare(entry.text).bind(...entry.parameters) : [],
    )
    const results = prepared.length > 0 ? await d1.batch<Record<string, unknown>>(prepared) : []
    return entries.map((entry) => (entry && results.shift()?.results.map(toRecord)) ?? [])
  }

  async function runOnce(entries: Entry[]): Promise<unknown[][]> {
    const writes = entries.filter((entry) => entry && !isRead(entry))
    const findReceipt = writes.find((write) => write?.findReceipt)?.findReceipt
    const needsReceipt = !findReceipt && !writes.every((write) => write?.isRepeatable)
    const receipt = needsReceipt ? newReceipt() : undefined
    try {
      return (await run([receipt, ...entries])).slice(1)
    } catch (error) {
      if (!isDropped(error)) throw error
    }

    // The first try may or may not have committed. After this, exactly one has.
    await persist(() => run([receipt, ...writes])).catch(async (error) => {
      if (isDropped(error)) throw error
      const [found = []] = await persist(() => run([findReceipt]))
      const hadCommitted = found.length > 0 || isDuplicateIn(error, 'receipts')
      if (!hadCommitted) throw error
    })
    return persist(() => run(entries.map((entry) => (entry && isRead(entry) ? entry : entry?.readBack))))
  }

  return databaseOver(async (...parts) => {
    const entries = entriesOf(parts)
    const rows = await runOnce(entries)
    const rowsByEntry = new Map(entries.map((entry, index) => [entry, rows[index] ?? []]))
    return resultsOf(parts, rowsByEntry) as never
  })
}

export function databaseOver(batch: Database['batch']): Database {
  const all = async <Row>(statement: Statement<Row>): Promise<Row[]> =>
    (await batch({ rows: statement })).rows as Row[]
  return { batch, all, first: async (statement) => (await all(statement))[0] }
}

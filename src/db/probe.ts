import type { Database } from './database.ts'
import { type Statement, sql } from './statement.ts'

/** A digit for each query: 1 if it finds a row, and otherwise 0. */
const digitsOf = (queries: Statement<unknown>[]): Statement<unknown> =>
  queries.reduce((before, query) => sql`${before} || EXISTS (${query} LIMIT 1)`, sql`''`)

/** Those of the items whose `probe` finds a row. It takes one statement, so that finding nothing to do is cheap. */
export async function thoseWithRows<Item extends { probe: Statement<unknown> }>(
  db: Database,
  items: Item[],
): Promise<Item[]> {
  const found = await db.first(
    sql<{ digits: string }>`SELECT ${digitsOf(items.map(({ probe }) => probe))} AS digits`,
  )
  return items.filter((_, index) => found?.digits[index] === '1')
}

import type { Database } from './database.ts'
import { type Statement, sql } from './statement.ts'

/** Those of the items whose query finds a row. It takes one statement, so that finding nothing to do is cheap. */
export async function thoseWithRows<Item>(
  db: Database,
  items: readonly Item[],
  queryOf: (item: Item) => Statement<unknown>,
): Promise<Item[]> {
  const digits = items.reduce((before, item) => sql`${before} || EXISTS (${queryOf(item)} LIMIT 1)`, sql`''`)
  const found = await db.first<{ digits: string }>(sql`SELECT ${digits} AS digits`)
  return items.filter((_, index) => found?.digits[index] === '1')
}

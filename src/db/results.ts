// A batch returns rows only for the statements that the caller has given a name.

import { Statement } from './statement.ts'

/** An undefined entry is skipped. */
export type Entry = Statement<unknown> | undefined

class First<Row> {
  readonly statement: Statement<Row> | undefined

  constructor(statement: Statement<Row> | undefined) {
    this.statement = statement
  }
}

/** Asks for a statement's first row, or undefined, in place of a list. */
export const firstRow = <Row>(statement: Statement<Row> | undefined): First<Row> => new First(statement)

type Query = Entry | Entry[] | First<unknown>

/** Statements by name. They run in the order in which they are written. A list of them yields all of their rows. */
export type Queries = Record<string, Query>

type ResultOf<Asked> = [Asked] extends [First<infer Row>]
  ? Row | undefined
  : [Asked] extends [Statement<infer Row> | undefined | (Statement<infer Row> | undefined)[]]
    ? Row[]
    : never

export type Results<Named extends Queries> = { [Name in keyof Named]: ResultOf<Named[Name]> }

const isEntry = (part: Entry | Queries): part is Entry => part === undefined || part instanceof Statement

const entriesOfQuery = (query: Query): Entry[] =>
  query instanceof First ? [query.statement] : [query].flat()

export const entriesOf = (parts: (Entry | Queries)[]): Entry[] =>
  parts.flatMap((part) => (isEntry(part) ? [part] : Object.values(part).flatMap(entriesOfQuery)))

export function resultsOf(parts: (Entry | Queries)[], rowsByEntry: Map<Entry, unknown[]>): object {
  const results: Record<string, unknown> = {}
  for (const part of parts) {
    if (isEntry(part)) continue
    for (const [name, query] of Object.entries(part)) {
      const rows = entriesOfQuery(query).flatMap((entry) => rowsByEntry.get(entry) ?? [])
      results[name] = query instanceof First ? rows[0] : rows
    }
  }
  return results
}

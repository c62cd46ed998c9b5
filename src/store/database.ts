/** SQL with its parameters. `Row` is what it returns, with camelCase names and no nulls. */
export class Statement<Row = never> {
  declare readonly row: Row
  text = ''
  readonly parameters: (string | number | null)[] = []
}

type Parameter = string | number | boolean | undefined | Statement<unknown>

/** Values become bound parameters, never text. A Statement is spliced in, as a fragment. */
export function sql<Row = never>(strings: TemplateStringsArray, ...values: Parameter[]): Statement<Row> {
  const statement = new Statement<Row>()
  statement.text = strings[0] ?? ''
  values.forEach((value, index) => {
    const isFragment = value instanceof Statement
    statement.text += (isFragment ? value.text : '?') + strings[index + 1]
    if (isFragment) statement.parameters.push(...value.parameters)
    else statement.parameters.push(typeof value === 'boolean' ? Number(value) : (value ?? null))
  })
  return statement
}

/** Rolls back the batch unless `condition` holds: D1 has no other way to abort one. */
export const guard = (condition: Statement<unknown>): Statement =>
  sql`INSERT INTO guards SELECT 1 WHERE NOT (${condition})`

/** Whether a batch was rolled back by a guard, or by a key that already exists. */
export const violated = (error: unknown, constraint: 'guard' | 'nonces.nonce'): boolean =>
  error instanceof Error && error.message.includes(`constraint failed: ${constraint}`)

type Entry = Statement<unknown> | undefined
type RowsOf<Entries extends Entry[]> = {
  [Index in keyof Entries]: NonNullable<Entries[Index]>['row'][]
}

export interface Database {
  /** One round trip and one transaction. An undefined entry is skipped, and yields no rows. */
  batch<Entries extends Entry[]>(...entries: Entries): Promise<RowsOf<Entries>>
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

export function createDatabase(d1: D1Database): Database {
  const prepare = ({ text, parameters }: Statement<unknown>): D1PreparedStatement =>
    d1.prepare(text).bind(...parameters)
  const all = async <Row>(statement: Statement<Row>): Promise<Row[]> =>
    (await prepare(statement).all()).results.map(toRecord) as Row[]
  return {
    async batch<Entries extends Entry[]>(...entries: Entries): Promise<RowsOf<Entries>> {
      const results = await d1.batch<Record<string, unknown>>(
        entries.flatMap((entry) => (entry ? prepare(entry) : [])),
      )
      return entries.map(
        (entry) => (entry && results.shift()?.results.map(toRecord)) ?? [],
      ) as RowsOf<Entries>
    },
    all,
    first: async (statement) => (await all(statement))[0],
  }
}

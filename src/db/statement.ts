import { piecesOf } from '../lib/collections.ts'

/** SQL with its parameters. `Row` is what it returns, with camelCase names and no nulls. */
export class Statement<Row = never> {
  declare readonly row: Row
  text = ''
  /** Whether running it a second time changes nothing. */
  isRepeatable = false
  /** Finds its rows again, after the reply that had them was lost. */
  readBack?: Statement<unknown>
  /** For a write that stores the batch's receipt itself: finds a row if it has committed. */
  findReceipt?: Statement<unknown>
  readonly parameters: (string | number | null)[] = []
}

export type Parameter = string | number | boolean | undefined | Statement<unknown>

/** Values become bound parameters, never text. A Statement is spliced in, as a fragment. */
export function sql<Row = never>(strings: readonly string[], ...values: Parameter[]): Statement<Row> {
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

export const repeatable = <Row>(statement: Statement<Row>): Statement<Row> =>
  Object.assign(statement, { isRepeatable: true })

/** For a write whose RETURNING rows matter. */
export const withReadBack = <Row>(write: Statement<Row>, readBack: Statement<unknown>): Statement<Row> =>
  Object.assign(write, { readBack })

/** Few enough rows, as JSON, for D1's limit of 2 MB on a parameter. */
const ROWS_PER_STATEMENT = 2000

/** As many statements as it takes to write the rows. For no rows, there are none. */
export const inPieces = <Row>(rows: Row[], write: (rows: Row[]) => Statement): Statement[] =>
  [...piecesOf(rows, ROWS_PER_STATEMENT)].map(write)

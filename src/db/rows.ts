// Builds SQL from an object's fields. A field's name never comes from a request, and its value is always bound.

import { type Parameter, Statement, sql } from './statement.ts'

type Storable<Row> = { [Field in keyof Row]: Parameter }
type Fields<Row> = readonly (keyof Row & string)[]

const verbatim = (text: string): Statement => Object.assign(new Statement(), { text })

const columnNames = new Map<string, string>()

/** `ready_at` for `readyAt`. */
function columnOf(field: string): string {
  const column = columnNames.get(field) ?? field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)
  columnNames.set(field, column)
  return column
}

const separatedBy = (parts: Parameter[], separator: string): Statement =>
  sql(['', ...parts.map((_, index) => (index < parts.length - 1 ? separator : ''))], ...parts)

export const columnsOf = (fields: readonly string[]): Statement => verbatim(fields.map(columnOf).join(', '))

export const valuesOf = <Row extends Storable<Row>>(row: Row, fields: Fields<Row>): Statement =>
  separatedBy(
    fields.map((field) => row[field]),
    ', ',
  )

/** An assignment for each field that differs. Each begins with a comma, so that they can follow another. */
export function assignChanges<Row extends Storable<Row>>(
  before: Row,
  after: Row,
  fields: Fields<Row>,
): Statement {
  const changed = fields.filter((field) => before[field] !== after[field])
  return separatedBy(
    changed.map((field) => sql`, ${verbatim(columnOf(field))} = ${after[field]}`),
    '',
  )
}

/** A SELECT that yields the rows. D1 allows a statement 100 parameters, so several rows go as one JSON array. */
export function selectRows<Row extends Storable<Row>>(rows: Row[], fields: Fields<Row>): Statement {
  const [only] = rows
  if (only && rows.length === 1) {
    const names = fields.map(
      (field, index) => ` AS ${columnOf(field)}${index < fields.length - 1 ? ', ' : ''}`,
    )
    return sql(['SELECT ', ...names], ...fields.map((field) => only[field]))
  }
  const columns = fields.map((field, index) => `value ->> ${index} AS ${columnOf(field)}`).join(', ')
  const values = rows.map((row) => fields.map((field) => row[field]))
  return sql`SELECT ${verbatim(columns)} FROM json_each(${JSON.stringify(values)})`
}

/** What follows IN. */
export const setOf = (values: string[]): Statement =>
  values.length === 1 ? sql`(${values[0]})` : sql`(SELECT value FROM json_each(${JSON.stringify(values)}))`

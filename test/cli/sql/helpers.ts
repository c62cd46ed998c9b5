// Functions of src/db whose SQL cannot be read from their source. Each entry gives the SQL of a call instead.
// It gets the call's arguments: `text()` is the SQL of one, and `names()` the strings of a constant array.
// `oneOf(options)` has the statement checked with each of the options.

const toColumn = (field) => field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)

export const HELPERS = {
  repeatable: ([statement]) => statement.text(),
  // Either may be the one whose rows the caller gets.
  withReadBack: (statements, oneOf) => oneOf(statements).text(),
  selectRows: ([, fields]) => `SELECT ${fields.names().map((field) => `? AS ${toColumn(field)}`)}`,
}

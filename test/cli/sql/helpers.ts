// Functions of src/db whose SQL cannot be read from their source. Each entry gives the SQL of a call instead.
// It gets the call's arguments: `text()` is the SQL of one, and `names()` the strings of a constant array.
// `oneOf(options)` has the statement checked with each of the options.

export const toColumn = (field) => field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`)

export const HELPERS = {
  repeatable: ([statement]) => statement.text(),
  // Either may be the one whose rows the caller gets.
  withReadBack: (statements, oneOf) => oneOf(statements).text(),
  columnsOf: ([fields]) => fields.names().map(toColumn).join(),
  valuesOf: ([, fields]) =>
    fields
      .names()
      .map(() => '?')
      .join(),
  assignChanges: ([, , fields]) =>
    fields
      .names()
      .map((field) => `, ${toColumn(field)} = ?`)
      .join(''),
  // Each of its queries is a whole SELECT, and is checked as one.
  digitsOf: () => "''",
  // Only the others call these two.
  verbatim: undefined,
  separatedBy: undefined,
  selectRows: ([, fields]) => `SELECT ${fields.names().map((field) => `? AS ${toColumn(field)}`)}`,
}

export type CsvValue = string | number | boolean | undefined

/**
 * A spreadsheet runs a cell that starts with = + - or @, so those get an apostrophe. One that splits on
 * semicolons would start a cell in the middle of ours, so they get one there too.
 */
const csvCell = (value: CsvValue): string =>
  typeof value === 'string'
    ? `"${value.replace(/(^|[;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])/g, "$1'").replaceAll('"', '""')}"`
    : String(value ?? '')

export const csvLine = (values: CsvValue[]): string => `${values.map(csvCell).join(',')}\r\n`

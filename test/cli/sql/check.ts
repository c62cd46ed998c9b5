// Prepares each statement of the source on schema.sql, and compares its columns with its Row type.
import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { DatabaseSync } from 'node:sqlite'
import * as ast from 'typescript/ast'
import { API } from 'typescript/sync'
import { assemble, isHelper } from './assemble.ts'
import { isFunction, placeOf, readSource } from './source.ts'

const database = new DatabaseSync(':memory:')
database.exec(readFileSync('schema.sql', 'utf8'))
const findNullable = database.prepare(
  'SELECT 1 FROM pragma_table_info(?) WHERE name = ? AND NOT "notnull" AND NOT pk',
)

const WRITE = /^\s*(INSERT|REPLACE|UPDATE|DELETE)\b/i
const UNNAMED_INSERT = /\bINTO\s+(\w+)\s+(?:AS\s+\w+\s+)?(?:VALUES|SELECT|WITH)\b/i

const toProperty = (column) => column.replace(/_(.)/g, (_, letter) => letter.toUpperCase())

/** Goes by the text: the column is compared or assigned, and not within a NOT (…) or beside an OR. */
function rulesOutNull(text, column) {
  const flatter = text.replace(/(\bNOT\s+(?:EXISTS\s+)?)?\(([^()]*)\)/, (_, not, inside) =>
    not || /\bOR\b/.test(inside) ? ' ' : ` ${inside} `,
  )
  if (flatter !== text) return rulesOutNull(flatter, column)
  const conditions = text.replace(/^.*?\b(?=WHERE|SET|ON)\b/s, '')
  const comparison = new RegExp(`\\b${column}\\s+(IS NOT NULL|BETWEEN|IN\\b|[<>!=]+ (?!NULL))`)
  return conditions !== text && !/\bOR\b/.test(conditions) && comparison.test(conditions)
}

/** SQLite gives a subquery the origin of the column that it selects, although it may find no row. */
function isSubquery(text, name) {
  const flatter = text.replace(/\([^()]*\)/g, '…')
  if (flatter !== text) return isSubquery(flatter, name)
  return new RegExp(`(SELECT|,)\\s+… AS ${name}\\b`).test(text)
}

function mayBeNull(text, { table, column, name }) {
  if (isSubquery(text, name)) return true
  const isOuterJoined = new RegExp(`LEFT JOIN ${table}\\b`).test(text)
  return (isOuterJoined || findNullable.get(table, column)) && !rulesOutNull(text, column)
}

function compareProperty({ name, type, isRequired, takesString, takesNumber }, column, text) {
  if (!column.type) {
    return takesString || takesNumber ? [] : `${name} is ${type}, but SQL returns strings and numbers`
  }
  const origin = `${column.table}.${column.column}`
  const fits = column.type === 'TEXT' ? takesString : takesNumber
  if (!fits) return `${name} is ${type}, but ${origin} is ${column.type}`
  return isRequired && mayBeNull(text, column) ? `${name} is required, but ${origin} may be NULL` : []
}

function findMismatches(text, row = []) {
  let columns = new Map()
  try {
    const prepared = database.prepare(text)
    columns = new Map(prepared.columns().map((column) => [toProperty(column.name), column]))
  } catch (error) {
    return [`does not prepare: ${error.message}`]
  }
  const missing = row.map(({ name }) => name).filter((name) => !columns.has(name))
  if (missing.length > 0) return [`does not return ${missing.join(', ')}`]
  return row.flatMap((property) => compareProperty(property, columns.get(property.name), text))
}

const isInHelper = (node) =>
  node && (isHelper(node.name) || node.name?.text === 'sql' || isInHelper(node.parent))

/** Whatever makes a Statement, and a cast or a function's return type, which may give it a Row later. */
function isWorthChecking(node, source) {
  if (ast.isTaggedTemplateExpression(node) || ast.isNewExpression(node)) return source.isStatement(node)
  if (ast.isCallExpression(node)) return isHelper(node.expression) || node.expression.text === 'sql'
  if (ast.isAsExpression(node)) return source.rowOf(node) !== undefined
  if (!isFunction(node) || !node.body || !node.type) return false
  // A template that is the whole body has the same Row, and would be reported twice.
  return !ast.isTaggedTemplateExpression(node.body) && source.rowOf(node) !== undefined
}

/** Takes absolute paths. Each finding begins with its file and line. */
export function checkSql(files) {
  using api = new API()
  const { options } = api.parseConfigFile(resolve('tsconfig.json'))
  const source = readSource(api.createProgram(files, options), files)
  const fragments = new Set()
  const candidates = source.nodes
    .filter((node) => isWorthChecking(node, source) && !isInHelper(node))
    .map((node) => {
      try {
        return { node, texts: [...new Set(assemble(node, source, fragments))] }
      } catch (error) {
        return { node, texts: [], failure: error.message }
      }
    })

  const checked = new Set()
  const writes = []
  const mismatches = new Set()
  const unnamedInserts = new Set()
  for (const { node, texts, failure } of candidates) {
    const row = source.rowOf(node)
    // A fragment is checked as part of each statement that has it. Anything else must prepare by itself.
    if (fragments.has(node) && !row && !texts.some((text) => WRITE.test(text))) continue
    if (failure) mismatches.add(`${placeOf(node)} ${failure}`)
    for (const text of texts) {
      checked.add(text)
      if (WRITE.test(text)) writes.push({ text, place: placeOf(node) })
      for (const mismatch of findMismatches(text, row)) mismatches.add(`${placeOf(node)} ${mismatch}`)
      const [, table] = UNNAMED_INSERT.exec(text) ?? []
      if (table) unnamedInserts.add(`${placeOf(node)} names no columns of ${table}`)
    }
  }
  return { count: checked.size, writes, mismatches: [...mismatches], unnamedInserts: [...unnamedInserts] }
}

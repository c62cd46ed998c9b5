// Finds the steps of a query plan that read a whole table or index, or may.

/** Rows that the statement makes itself: VALUES, `json_each` and a subquery that has no name. */
const MADE_UP_ROWS = /^SCAN (\d+ )?CONSTANT ROWS?$|VALUES CLAUSE$| VIRTUAL TABLE |^\w+ \(subquery-\d+\)/

/** A range with only one end, as in `(due_at<?)` or `((name,id)>(?,?))`. It captures the last column. */
const OPEN_RANGE = / \((?:\((?:\w+,)*)?(\w+)\)?[<>]\(?[?,]+\)?\)(?: LEFT-JOIN)?$/

/** Of the text that follows a condition, the part that belongs to the same SELECT. */
function restOfSelect(text) {
  let depth = 0
  let rest = ''
  for (const character of text) {
    if (character === '(') depth++
    if (depth === 0) rest += character
    if (character === ')' && --depth < 0) break
  }
  return rest
}

/**
 * Whether each range on `column` reads one page: it starts at a cursor or a time, and its own SELECT has a LIMIT.
 * A constant, as in `plan > ''`, is no cursor. It narrows nothing, and only makes SQLite call the scan a search.
 */
function readsOnePage(text, column) {
  // A plan calls an INTEGER PRIMARY KEY `rowid`.
  const name = column === 'rowid' ? '(?:rowid|id)' : column
  const ranges = [...text.matchAll(new RegExp(`\\b${name}\\)?\\s*[<>]=?\\s*`, 'g'))]
  const isPage = (range) => {
    const fromBound = text.slice(range.index + range[0].length)
    const isConstant = /^\(?[-\d']/.test(fromBound)
    return !isConstant && /\bLIMIT\b/.test(restOfSelect(fromBound))
  }
  return ranges.length > 0 && ranges.every(isPage)
}

/** `plan` is the rows of EXPLAIN QUERY PLAN for the statement `text`. */
export function findScans(text, plan, tables) {
  // A plan names a table by its alias, so every name counts as a table's unless the plan shows it to be a subquery's.
  const subqueries = plan
    .map(({ detail }) => /^(?:CO-ROUTINE|MATERIALIZE) (\w+)$/.exec(detail)?.[1])
    .filter((name) => name !== undefined && !tables.includes(name))

  function isScan({ detail, parent }) {
    const [, verb, name] = /^(SCAN|SEARCH) (\S+)/.exec(detail) ?? []
    if (!verb || MADE_UP_ROWS.test(detail) || subqueries.includes(name)) return false
    if (verb === 'SCAN') return true

    // SQLite calls any min() or max() a search, whether or not an index has the answer.
    const hasNoCondition = !detail.includes('?')
    const buildsOrSkipsIndex = /AUTOMATIC|\(ANY\(/.test(detail)
    if (hasNoCondition || buildsOrSkipsIndex) return true

    const [, column] = OPEN_RANGE.exec(detail) ?? []
    if (column === undefined) return false
    // A sort reads the whole range before a LIMIT can stop it.
    const isSorted = plan.some((step) => step.parent === parent && step.detail.startsWith('USE TEMP B-TREE'))
    return isSorted || !readsOnePage(text, column)
  }

  return plan.filter(isScan).map(({ detail }) => detail)
}

// What TypeScript knows of the source. Each question is a round trip to the compiler, so answers are kept.
import { relative } from 'node:path'
import * as ast from 'typescript/ast'
import { SymbolFlags, TypeFlags } from 'typescript/sync'

function remembered(ask) {
  const answers = new Map()
  return (node) => (answers.has(node) ? answers : answers.set(node, ask(node))).get(node)
}

const membersOf = (type) => (type.isUnionType() ? type.getTypes() : [type])

export const isFunction = (node) =>
  ast.isArrowFunction(node) || ast.isFunctionDeclaration(node) || ast.isFunctionExpression(node)

export function descendantsOf(node, shouldEnter = (_child) => true, found = []) {
  node.forEachChild((child) => {
    found.push(child)
    if (shouldEnter(child)) descendantsOf(child, shouldEnter, found)
  })
  return found
}

export function placeOf(node) {
  const file = node.getSourceFile()
  return `${relative('.', file.fileName)}:${file.getLineAndCharacterOfPosition(node.getStart()).line + 1}`
}

export function readSource(program, files) {
  const { checker } = program.getProject()
  const nodes = files.flatMap((file) => descendantsOf(program.getSourceFile(file)))
  const typeOf = remembered((node) => checker.getTypeAtLocation(node))
  const statementIn = (type) => membersOf(type).find((member) => member.getSymbol()?.name === 'Statement')

  const declarationOf = remembered((name) => {
    const symbol = ast.isShorthandPropertyAssignment(name.parent)
      ? checker.getShorthandAssignmentValueSymbol(name.parent)
      : checker.getSymbolAtLocation(name)
    const original = symbol?.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol
    return original?.valueDeclaration?.resolve()
  })

  function describeProperty(property) {
    const type = checker.getTypeOfSymbol(property)
    const present = type.getNonNullableType()
    const overlaps = (other) =>
      checker.isTypeAssignableTo(other, type) ||
      membersOf(present).some((member) => checker.isTypeAssignableTo(member, other))
    return {
      name: property.name,
      type: checker.typeToString(present),
      isRequired: !checker.isTypeAssignableTo(checker.getUndefinedType(), type),
      takesString: overlaps(checker.getStringType()),
      takesNumber: overlaps(checker.getNumberType()),
    }
  }
  const propertiesOf = remembered((row) =>
    membersOf(row).flatMap((member) => member.getProperties().map(describeProperty)),
  )

  return {
    nodes,
    declarationOf,
    isStatement: remembered((node) => Boolean(statementIn(typeOf(node)))),
    /** The strings that an expression can be, if its type lists them. */
    literalsOf: remembered((node) => {
      const members = membersOf(typeOf(node))
      if (members.every((member) => member.isStringLiteralType())) return members.map(({ value }) => value)
    }),
    callsOf: remembered((callee) => {
      const declaration = callee.name ? callee : callee.parent
      const name = declaration.name?.text
      const namesakes = nodes.filter((node) => ast.isCallExpression(node) && node.expression.text === name)
      return name ? namesakes.filter((call) => declarationOf(call.expression) === declaration) : []
    }),
    /** The properties of the Row that an expression or a function's return type declares, if it declares one. */
    rowOf(node) {
      const statement = statementIn(typeOf(isFunction(node) ? node.type : node))
      const [row] = statement ? checker.getTypeArguments(statement) : []
      if (row && !(row.flags & (TypeFlags.Never | TypeFlags.Unknown))) return propertiesOf(row)
    },
  }
}

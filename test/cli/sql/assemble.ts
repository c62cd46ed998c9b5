// Works out the SQL of an expression without running it, once for each way through its branches and callers.
// A value is `{ text }` for SQL, or else a literal's `{ node, scope }`. A scope maps functions to their arguments.
import * as ast from 'typescript/ast'
import { HELPERS } from './helpers.ts'
import { descendantsOf, isFunction, placeOf } from './source.ts'

export const isHelper = (name) => Object.hasOwn(HELPERS, name?.text)

/** Runs `work` with every combination of choices. Within one run, the same question gets the same answer. */
function everyOutcome(work, answers = new Map()) {
  const untried = []
  const outcome = work((question, options) => {
    if (!answers.has(question)) {
      untried.push(...options.slice(1).map((option) => new Map(answers).set(question, option)))
      answers.set(question, options[0])
    }
    return answers.get(question)
  })
  return [outcome, ...untried.flatMap((others) => everyOutcome(work, others))]
}

function giveUp(node) {
  throw new Error(`cannot follow \`${node.getText().split('\n')[0]}\` at ${placeOf(node)}`)
}

/** Every text that a template, call or function can yield. Adds to `fragments` what it splices in on the way. */
export const assemble = (root, source, fragments) =>
  everyOutcome((choose) => {
    let depth = 0
    const textOf = (node, scope) => evaluate(node, scope).text ?? giveUp(node)
    const argumentsOf = (call, scope) => call.arguments.map((node) => ({ node, scope }))
    const literalOf = (node) =>
      ast.isIdentifier(node) && source.literalsOf(node)
        ? choose(source.declarationOf(node), source.literalsOf(node))
        : undefined

    function evaluate(node, scope) {
      if (depth > 0) fragments.add(node)
      if (ast.isTaggedTemplateExpression(node)) return { text: fillIn(node.template, scope) }
      if (ast.isCallExpression(node)) return evaluateCall(node, scope)
      if (ast.isIdentifier(node)) return evaluateDeclared(source.declarationOf(node) ?? giveUp(node), scope)
      if (ast.isConditionalExpression(node)) return evaluate(branchOf(node), scope)
      if (
        ast.isParenthesizedExpression(node) ||
        ast.isAsExpression(node) ||
        ast.isSatisfiesExpression(node)
      ) {
        return evaluate(node.expression, scope)
      }
      if (ast.isBinaryExpression(node)) {
        const sides = [node.left, node.right].filter(source.isStatement)
        return evaluate(choose(node, sides) ?? giveUp(node), scope)
      }
      if (ast.isPropertyAccessExpression(node) || ast.isElementAccessExpression(node)) {
        const key = node.name?.text ?? literalOf(node.argumentExpression)
        return memberOf(evaluate(node.expression, scope), key) ?? giveUp(node)
      }
      return { node, scope }
    }

    function fillIn(template, scope) {
      depth++
      const spans = (template.templateSpans ?? []).map(
        ({ expression, literal }) =>
          (source.isStatement(expression) ? textOf(expression, scope) : '?') + literal.text,
      )
      depth--
      return (template.head ?? template).text + spans.join('')
    }

    /** `kind === 'webhook'` must agree with the `kind` that picks a table elsewhere in the statement. */
    function branchOf({ condition, whenTrue, whenFalse }) {
      if (whenTrue.text === 'undefined') return whenFalse
      if (whenFalse.text === 'undefined') return whenTrue
      const { left, operatorToken, right } = condition
      const value = operatorToken?.getText() === '===' && ast.isStringLiteral(right) && literalOf(left)
      const holds = value ? value === right.text : choose(condition.getText(), [true, false])
      return holds ? whenTrue : whenFalse
    }

    function memberOf({ node, scope }, key) {
      const property = node?.properties?.find(({ name }) => name?.text === key)
      const member = node?.elements?.[key] ?? property?.initializer ?? property?.name
      return member && evaluate(member, scope)
    }

    function elementsOf(array, outerScope) {
      const { node, scope } = evaluate(array, outerScope)
      return (node?.elements ?? giveUp(array)).flatMap((element) =>
        ast.isSpreadElement(element) ? elementsOf(element.expression, scope) : { node: element, scope },
      )
    }

    function evaluateDeclared(declaration, scope) {
      const { parent, initializer, name, propertyName = name } = declaration
      if (isFunction(declaration)) return { node: declaration, scope }
      if (ast.isBindingElement(declaration)) {
        const key = ast.isArrayBindingPattern(parent)
          ? parent.elements.indexOf(declaration)
          : propertyName.text
        return memberOf(evaluateDeclared(parent.parent, scope), key) ?? giveUp(declaration)
      }
      if (ast.isParameterDeclaration(declaration)) {
        const given = (scope.get(parent) ?? someArgumentsOf(parent, scope))[
          parent.parameters.indexOf(declaration)
        ]
        return given ? evaluate(given.node, given.scope) : evaluate(initializer ?? giveUp(declaration), scope)
      }
      const isConstant = initializer && parent.flags & ast.NodeFlags.Const
      return isConstant ? evaluate(initializer, scope) : giveUp(declaration)
    }

    /** For a function that was not reached through a call: those of one of its callers. */
    function someArgumentsOf(callee, scope) {
      const { expression: list, name: method } = callee.parent.expression ?? {}
      if (['map', 'flatMap'].includes(method?.text)) return [choose(callee, elementsOf(list, scope))]
      return argumentsOf(choose(callee, source.callsOf(callee)) ?? giveUp(callee), new Map())
    }

    function evaluateCall(call, scope) {
      const given = argumentsOf(call, scope)
      if (isHelper(call.expression)) {
        const readers = call.arguments.map((node) => ({
          text: () => textOf(node, scope),
          names: () => elementsOf(node, scope).map((name) => textOfString(name.node)),
        }))
        const oneOf = (options) => options[choose(call, [...options.keys()])]
        return { text: HELPERS[call.expression.text](readers, oneOf) }
      }
      // One step of a `reduce` has all the SQL that further steps repeat.
      const isReduce = call.expression.name?.text === 'reduce'
      const callee = evaluate(isReduce ? call.arguments[0] : call.expression, scope)
      if (!callee.node?.body) giveUp(call)
      return resultOf(callee.node, new Map(callee.scope).set(callee.node, isReduce ? given.slice(1) : given))
    }

    const textOfString = (node) => (ast.isStringLiteral(node) ? node.text : giveUp(node))

    function resultOf({ body }, scope) {
      if (!ast.isBlock(body)) return evaluate(body, scope)
      const results = descendantsOf(body, (node) => !isFunction(node))
        .filter(
          (node) => ast.isReturnStatement(node) && node.expression && node.expression.text !== 'undefined',
        )
        .map(({ expression }) => expression)
      return evaluate(choose(body, results) ?? giveUp(body), scope)
    }

    return (isFunction(root) ? resultOf(root, new Map()) : evaluate(root, new Map())).text ?? giveUp(root)
  })

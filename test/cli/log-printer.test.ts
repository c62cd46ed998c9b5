import { expect, it } from 'vitest'
import { createLogPrinter } from '../../cli/dev/log-printer.ts'

function printed(lines, isVerbose = false) {
  const output = []
  const printer = createLogPrinter(isVerbose, (text) => output.push(text))
  for (const line of lines) printer.print(typeof line === 'string' ? line : JSON.stringify(line))
  printer.flush()
  return output
}

const failure = (resource_id, error) => ({ level: 'warn', message: 'step failed', resource_id, error })

it('counts one error of many resources as one problem, and keeps other errors apart', () => {
  const lines = ['r1', 'r2', 'r3'].map((id) => failure(id, { message: `no vhost ${id}` }))
  expect(printed([...lines, failure('r1', { message: 'no user' })])).toEqual([
    'warn: step failed: no vhost r1\n  resource_id=r1',
    'warn: step failed: no user\n  resource_id=r1',
    'warn: step failed: no vhost r1 (3 times so far)',
  ])
})

it("shows an error's causes, and a stack as it came if there is no source map", () => {
  const cause = { message: 'ECONNREFUSED', stack: 'Error\n    at connect (file:///nowhere/index.js:1:2)' }
  expect(printed([failure('r1', { message: 'fetch failed', cause })])).toEqual([
    'warn: step failed: fetch failed\n  caused by: ECONNREFUSED\n  at connect (file:///nowhere/index.js:1:2)\n  resource_id=r1',
  ])
})

it.each([
  ['a string', 'oops', 'oops'],
  ['an object', { code: 7 }, '{"code":7}'],
  ['control characters', '\x1b[2J', '\\x1b[2J'],
])('shows %s that a backend threw', (_name, thrown, shown) => {
  expect(printed([failure('r1', thrown)])[0]).toContain(`step failed: ${shown}\n`)
})

it("prints an alert in words, after wrangler's prefix", () => {
  const alert = JSON.stringify({ level: 'warn', message: 'alert', subject: 'Steps fail', text: 'Two do.\n' })
  expect(printed([`▲ [WARNING] ${alert}`])).toEqual(['You get an alert: Steps fail\n  Two do.'])
})

it("leaves out routine lines unless it is verbose, and passes on the backend's console.log", () => {
  const lines = [
    { level: 'info', message: 'request', status: 200 },
    '[wrangler:info] GET /',
    'mine',
    '{"a":1}',
  ]
  expect(printed(lines)).toEqual(['mine', '{"a":1}'])
  expect(printed(lines, true)).toEqual(['info: request\n  status=200', ...lines.slice(1)])
})

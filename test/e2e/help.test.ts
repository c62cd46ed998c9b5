import { expect, it } from 'vitest'
import { flyext, scratchDirectory } from '../support/process.ts'

/** The commands that a help text lists, under any heading. A wrapped description is indented further. */
const commandsIn = (help) =>
  [...help.replace(/^Arguments:\n(.+\n)+/m, '').matchAll(/^ {2}([a-z][a-z-]*)/gm)]
    .map(([, name]) => name)
    .filter((name) => name !== 'help')

it('every command has --help', async () => {
  const cwd = scratchDirectory()
  const commands = [[]]
  for (const words of commands) {
    const name = ['flyext', ...words].join(' ')
    const help = await flyext([...words, '--help'], { cwd })
    expect(help, name).toMatchObject({ status: 0, stdout: expect.stringContaining(`Usage: ${name}`) })
    commands.push(...commandsIn(help.stdout).map((word) => [...words, word]))
  }
  expect(commands).toEqual(expect.arrayContaining([['init'], ['admin', 'reseal'], ['tokens', 'revoke']]))
}, 300_000)

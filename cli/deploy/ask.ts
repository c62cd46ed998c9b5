import { createInterface } from 'node:readline/promises'
import { Writable } from 'node:stream'

/** Takes a setting from the environment, or else asks for it. */
export async function ask(name: string, hint: string, { hidden = false } = {}): Promise<string> {
  const given = process.env[name]?.trim()
  if (given) return given
  if (!process.stdin.isTTY)
    throw new Error(`${name} is needed (${hint}). Set it in the environment, or run this in a terminal.`)
  const question = `${name} (${hint}): `
  const output = hidden ? new Writable({ write: (_chunk, _encoding, done): void => done() }) : process.stdout
  const terminal = createInterface({ input: process.stdin, output, terminal: true })
  if (hidden) process.stdout.write(question)
  const answer = (await terminal.question(question).finally(() => terminal.close())).trim()
  if (hidden) process.stdout.write('\n')
  return answer || ask(name, hint, { hidden })
}

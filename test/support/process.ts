import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { serve } from '@hono/node-server'
import { afterAll } from 'vitest'

const MAIN = resolve('cli/main.ts')
const cleanUps = []
afterAll(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp()
})

export function scratchDirectory() {
  const directory = mkdtempSync(join(tmpdir(), 'flyext-test-'))
  cleanUps.push(() => rmSync(directory, { recursive: true, force: true }))
  return directory
}

/** Starts a program. Its output gathers on the result, and `done` gives the same object once it ends. */
export function launch(program, args, { input = '', env, ...options } = {}) {
  const child = spawn(program, args, { ...options, env: { ...process.env, ...env } })
  const run = { child, stdout: '', stderr: '' }
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      run[stream] += text
    })
  }
  if (input !== null) child.stdin.end(input)
  run.done = once(child, 'close').then(([status]) => Object.assign(run, { status }))
  cleanUps.push(() => {
    if (child.exitCode === null && child.signalCode === null)
      process.kill(options.detached ? -child.pid : child.pid)
    return run.done
  })
  return run
}

export const launchFlyext = (args, options) => launch(process.execPath, [MAIN, ...args], options)

export const flyext = (args, options) => launchFlyext(args, options).done

/** Runs flyext on a pseudo-terminal, which Python provides, and types each of `answers` when its key is shown. Returns all that it showed. */
export async function flyextOnTerminal(args, options, answers) {
  const onTerminal =
    'import pty, sys; pty.spawn(["sh", "-c", \'stty cols 120 rows 40; exec "$@"\', "sh", *sys.argv[1:]])'
  const run = launch('python3', ['-c', onTerminal, process.execPath, MAIN, ...args], {
    ...options,
    input: null,
  })
  const waiting = Object.entries(answers)
  run.child.stdout.on('data', () => {
    if (waiting.length > 0 && run.stdout.includes(waiting[0][0])) run.child.stdin.write(waiting.shift()[1])
  })
  return (await run.done).stdout
}

/** Serves a Hono app on a free loopback port until the file's tests end, and returns its URL. */
export async function listen(app) {
  const server = serve({ fetch: app.fetch, hostname: '127.0.0.1', port: 0, overrideGlobalObjects: false })
  await once(server, 'listening')
  cleanUps.push(() => server.close().closeAllConnections())
  return `http://127.0.0.1:${server.address().port}`
}

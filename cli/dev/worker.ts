import type { ChildProcess } from 'node:child_process'
import { once } from 'node:events'
import { resolve } from 'node:path'
import { createInterface } from 'node:readline'
import { stripVTControlCharacters } from 'node:util'
import { poll, send } from '../http.ts'
import { spawnWrangler } from './wrangler.ts'

const START_SECONDS = 90

export interface WorkerOptions {
  config: string
  settingsFile: string
  state: string
  /** A URL that answers 200 once the Worker is healthy. The Worker listens on this URL's port. */
  healthUrl: string
  onLine?(line: string): void
  /** Runs wrangler in its own process group. */
  detached?: boolean
}

export interface Worker {
  process: ChildProcess
  exited: Promise<unknown>
  /** wrangler exits if saved code throws as it loads, as `createProvider` does for an invalid plan. */
  threwOnReload: boolean
  stop(): Promise<void>
}

/** Starts `wrangler dev`, and resolves once the Worker is healthy. */
export async function startWorker({
  config,
  settingsFile,
  state,
  healthUrl,
  onLine,
  detached,
}: WorkerOptions): Promise<Worker> {
  const address = ['--ip', '127.0.0.1', '--port', new URL(healthUrl).port, '--inspector-port', '0']
  const files = ['--persist-to', resolve(state), '--env-file', resolve(settingsFile)]
  // Without an upstream, wrangler would show the Worker the host of its first route.
  const upstream = ['--local-upstream', new URL(healthUrl).host]
  const child = spawnWrangler(config, ['dev', '--local', ...address, ...files, ...upstream], { detached })
  const exited = once(child, 'exit')
  const isRunning = (): boolean => child.exitCode === null && child.signalCode === null
  const startup: string[] = []
  let handleLine = (line: string): unknown => startup.push(line)
  for (const input of [child.stdout, child.stderr])
    if (input) createInterface({ input }).on('line', (line) => handleLine(stripVTControlCharacters(line)))

  const stop = async (): Promise<void> => {
    if (isRunning()) child.kill('SIGTERM')
    await exited
  }
  // After a failed build, wrangler keeps running but answers no requests, so its output is watched for errors
  // too.
  const firstError = (): number => startup.findIndex((line) => line.includes('[ERROR]'))
  let isDecided = false
  const health = await Promise.race([
    poll(START_SECONDS, async () => isDecided || send({ url: healthUrl }).catch(() => undefined)),
    poll(START_SECONDS, () => isDecided || !isRunning() || firstError() >= 0),
  ])
  isDecided = true
  if (typeof health !== 'object' || !health.ok) {
    await stop()
    const reason =
      typeof health === 'object'
        ? (Object(health.body).error ?? health.text)
        : startup.slice(Math.max(firstError(), 0)).join('\n')
    throw new Error(`The provider did not start.\n${reason}`)
  }
  const worker = { process: child, exited, threwOnReload: false, stop }
  handleLine = (line): void => {
    worker.threwOnReload ||= /\[ERROR\] service \S+ Uncaught /.test(line)
    onLine?.(line)
  }
  return worker
}

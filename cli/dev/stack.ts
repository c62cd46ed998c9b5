// A provider under `wrangler dev`, the simulator, and a stand-in for the cron trigger.
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { send } from '../http.ts'
import { type Context, DEFAULT_ORGANIZATION, type Dialect, urlSetting } from '../settings.ts'
import { type Simulator, startSimulator } from '../simulator/server.ts'
import type { ReceivedWebhook } from '../simulator/webhooks.ts'
import { writeDevVars } from './dev-vars.ts'
import { freePorts } from './ports.ts'
import { startWorker, type Worker, type WorkerOptions } from './worker.ts'
import { runWrangler, wranglerPath } from './wrangler.ts'

/** More often than in production, so that work left by a restart is picked up soon. */
const SWEEP_MS = 5000

export interface StackOptions extends Omit<WorkerOptions, 'healthUrl'> {
  port: number
  flyPort: number
  dialect: Dialect
  org?: string
  onWebhook?(webhook: ReceivedWebhook): void
}

export interface Stack {
  context: Context
  simulator: Simulator
  worker: Worker
  /** What the Worker was started with. */
  workerOptions: WorkerOptions
  stop(): Promise<void>
}

export async function startStack(options: StackOptions): Promise<Stack> {
  const { config, settingsFile, state, dialect, org = DEFAULT_ORGANIZATION } = options
  wranglerPath(config)
  const [port = 0, flyPort = 0] = await freePorts(options.port, options.flyPort)
  // Only the file counts here: a real secret in the environment must not reach development.
  const context = { vars: await writeDevVars(settingsFile, port, flyPort), dialect, org }
  const simulator = await startSimulator(context, options.onWebhook)
  const appsFile = join(state, 'simulated-apps.json')
  try {
    mkdirSync(state, { recursive: true })
    if (existsSync(appsFile)) simulator.platform.apps = JSON.parse(readFileSync(appsFile, 'utf8'))
    await runWrangler(config, ['d1', 'migrations', 'apply', 'DB', '--local', '--persist-to', resolve(state)])
    const workerOptions = { ...options, healthUrl: `${urlSetting(context, 'PUBLIC_URL')}/healthz` }
    const worker = await startWorker(workerOptions)
    const sweep = (): unknown =>
      send({ url: `http://127.0.0.1:${port}/cdn-cgi/local/scheduled` }).catch(() => {})
    await sweep()
    const sweeper = setInterval(sweep, SWEEP_MS)
    const stack: Stack = {
      context,
      simulator,
      worker,
      workerOptions,
      async stop(): Promise<void> {
        clearInterval(sweeper)
        await stack.worker.stop()
        simulator.stop()
        writeFileSync(appsFile, JSON.stringify(simulator.platform.apps))
      },
    }
    return stack
  } catch (error) {
    simulator.stop()
    throw error
  }
}

/** On free ports, with secrets and data that are removed when it stops. */
export async function startThrowawayStack(options: Partial<StackOptions> = {}): Promise<Stack> {
  const state = mkdtempSync(join(tmpdir(), 'flyext-'))
  const remove = (): void => rmSync(state, { recursive: true, force: true })
  const defaults = { config: 'wrangler.toml', dialect: 'reference', port: 0, flyPort: 0 } as const
  const stack = await startStack({ ...defaults, state, settingsFile: join(state, 'vars'), ...options }).catch(
    (error) => {
      remove()
      throw error
    },
  )
  const { stop } = stack
  return Object.assign(stack, { stop: () => stop().finally(remove) })
}

/** Resolves at Ctrl-C or a like signal. From this call on, the caller has to clean up and end by itself. */
export const interruption = (): Promise<'interrupted'> =>
  new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => resolve('interrupted'))
  })

// A provider under `wrangler dev`, the simulator, the project's stand-in if it has one, and a cron trigger.

import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, resolve } from 'node:path'
import { environmentName, missingEnvironment } from '../deploy/environment.ts'
import { send } from '../http.ts'
import { type Context, DEFAULT_ORGANIZATION, type Dialect, urlSetting, type Vars } from '../settings.ts'
import { type Simulator, startSimulator } from '../simulator/server.ts'
import type { ReceivedWebhook } from '../simulator/webhooks.ts'
import { setVars, writeDevVars } from './dev-vars.ts'
import { freePorts } from './ports.ts'
import { loadStandIn, type RunningStandIn, type StandIn } from './stand-in.ts'
import { startWorker, type Worker, type WorkerOptions } from './worker.ts'
import { runWrangler, wranglerPath } from './wrangler.ts'

/** More often than in production, so that work left by a restart is picked up soon. */
const SWEEP_MS = 5000

export interface StackOptions extends Omit<WorkerOptions, 'healthUrl'> {
  port: number
  flyPort: number
  dialect: Dialect
  org?: string
  /** Settings to add to the file. */
  vars?: Vars
  onWebhook?(webhook: ReceivedWebhook): void
}

export interface Stack {
  context: Context
  simulator: Simulator
  standIn?: StandIn
  worker: Worker
  /** What the Worker was started with. */
  workerOptions: WorkerOptions
  stop(): Promise<void>
}

export async function startStack(options: StackOptions): Promise<Stack> {
  const { config, settingsFile, state, dialect, org = DEFAULT_ORGANIZATION } = options
  wranglerPath(config)
  if (missingEnvironment(config)) {
    throw new Error(
      `${config} has no env.${environmentName()}. "flyext deploy --env ${environmentName()}" adds it.`,
    )
  }
  const standIn = await loadStandIn(config)
  // The stand-in's port follows from the other two, so that the address in apps' configs survives a restart.
  const nextPort = options.port && Math.max(options.port, options.flyPort) + 1
  const ports = await freePorts(options.port, options.flyPort, standIn ? nextPort : 0)
  const [port = 0, flyPort = 0, standInPort = 0] = ports
  if (options.vars) setVars(settingsFile, options.vars)
  // Settings come only from the file, so that a real secret in the environment never reaches development.
  const context = { vars: await writeDevVars(settingsFile, port, flyPort), dialect, org }
  const simulator = await startSimulator(context, options.onWebhook)
  const appsFile = join(state, 'simulated-apps.json')
  let running: RunningStandIn | undefined
  try {
    mkdirSync(state, { recursive: true })
    if (standIn) {
      const folder = resolve(state, 'stand-in')
      mkdirSync(folder, { recursive: true })
      running = await standIn.start({ vars: context.vars, state: folder, port: standInPort })
      context.vars = setVars(settingsFile, running.vars)
    }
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
      standIn,
      worker,
      workerOptions,
      async stop(): Promise<void> {
        clearInterval(sweeper)
        await stack.worker.stop()
        simulator.stop()
        writeFileSync(appsFile, JSON.stringify(simulator.platform.apps))
        await running?.stop()
      },
    }
    return stack
  } catch (error) {
    simulator.stop()
    await running?.stop()
    throw error
  }
}

/** Starts a stack on free ports, with secrets and data that are removed when it stops. */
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

/**
 * Resolves on Ctrl-C, SIGTERM or SIGHUP. Those no longer end the process, so the caller must clean up and
 * exit.
 */
export const interruption = (): Promise<'interrupted'> =>
  new Promise((resolve) => {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => resolve('interrupted'))
  })

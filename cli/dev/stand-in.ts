// A project's stand-in for the system that its backend calls: stand-in/start.ts, beside the wrangler file.
import { existsSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import type { Extension } from '../../src/fly/replies.ts'
import type { Vars } from '../settings.ts'

export type Step = <T>(claim: string, check: () => Promise<T>) => Promise<T>

export interface RunningStandIn {
  /** Written to the development settings. */
  vars: Record<string, string>
  stop(): unknown
}

export interface StandIn {
  start(options: { vars: Vars; state: string; port: number }): Promise<RunningStandIn>
  /** Runs the product's own steps in the demo. A function that it returns runs after the extension is deleted. */
  demo?(options: { vars: Vars; extension: Extension; step: Step }): Promise<(() => Promise<void>) | undefined>
}

export async function loadStandIn(config: string): Promise<StandIn | undefined> {
  const file = resolve(dirname(config), 'stand-in', 'start.ts')
  if (!existsSync(file)) return undefined
  const standIn: StandIn = await import(pathToFileURL(file).href)
  if (typeof standIn.start !== 'function') throw new Error(`${file} must export a function named start.`)
  return standIn
}

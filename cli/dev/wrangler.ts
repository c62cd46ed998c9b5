// Runs the project's own wrangler.
import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { dirname, join, resolve } from 'node:path'
import { stripVTControlCharacters } from 'node:util'

export function wranglerPath(config: string): string {
  if (!existsSync(config)) throw new Error(`There is no ${config} here. Run this in a provider's folder.`)
  if (Number.parseInt(process.versions.node, 10) < 22) {
    throw new Error(
      "wrangler needs Node 22 or later. Run this through an npm script, which uses the project's own Node.",
    )
  }
  try {
    return join(
      dirname(createRequire(resolve(config)).resolve('wrangler/package.json')),
      'wrangler-dist',
      'cli.js',
    )
  } catch {
    throw new Error('wrangler is not installed. Run "npm install" first.')
  }
}

export function spawnWrangler(config: string, args: string[], options: SpawnOptions = {}): ChildProcess {
  // Without these, even local commands would call Cloudflare.
  const quiet = {
    WRANGLER_SEND_METRICS: 'false',
    CLOUDFLARE_CF_FETCH_ENABLED: 'false',
    WRANGLER_HIDE_BANNER: 'true',
  }
  return spawn(process.execPath, ['--no-warnings', wranglerPath(config), ...args, '--config', config], {
    stdio: ['ignore', 'pipe', 'pipe'],
    ...options,
    // The output is read, so a WRANGLER_LOG of the user's must neither silence it nor add to it.
    env: { ...process.env, ...quiet, FORCE_COLOR: '0', WRANGLER_LOG: 'log', ...options.env },
  })
}

/** Returns wrangler's standard output. If wrangler fails, throws an error with all of its output. */
export async function runWrangler(config: string, args: string[], options?: SpawnOptions): Promise<string> {
  const child = spawnWrangler(config, args, options)
  let printed = ''
  let everything = ''
  child.stdout?.on('data', (data) => {
    printed += data
    everything += data
  })
  child.stderr?.on('data', (data) => {
    everything += data
  })
  const [code] = await once(child, 'close')
  if (code === 0) return printed
  throw new Error(`"wrangler ${args.join(' ')}" failed.\n${stripVTControlCharacters(everything).trim()}`)
}

// Node 20, on which other commands run, has no `globSync` to import by name.
import fs from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { isDeepStrictEqual } from 'node:util'
import { readConfig } from '../deploy/environment.ts'
import { readVars, type Vars } from '../settings.ts'

const WATCH_MS = 500

/** Returns the name of a file that has changed, if any has. */
type Look = () => string | undefined

/** A changed comment does not count. */
export function changedSettings(file: string, inUse: Vars): Look {
  return () => {
    const saved = readVars(file)
    // An editor may empty or remove the file for a moment as it saves.
    return Object.keys(saved).length > 0 && !isDeepStrictEqual(saved, inUse) ? file : undefined
  }
}

/** Looks in the folder of the Worker's entry point. */
export function changedSource(config: string, since: number): Look {
  const folder = relative('.', dirname(readConfig(config).main)) || '.'
  const isNewer = (file: string): boolean =>
    (fs.statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0) > since
  return () =>
    fs
      .globSync('**/*.{ts,tsx,js,jsx}', { cwd: folder, exclude: ['**/node_modules'] })
      .map((file) => join(folder, file))
      .find(isNewer)
}

export function watch(look: Look): { changed: Promise<{ file: string }>; stop(): void } {
  const { promise, resolve } = Promise.withResolvers<{ file: string }>()
  const timer = setInterval(() => {
    const file = look()
    if (file) resolve({ file })
  }, WATCH_MS)
  return { changed: promise, stop: () => clearInterval(timer) }
}

// Chooses the folder that PostgreSQL runs in, and the user that it runs as.
import { cpSync, existsSync, lchownSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

const NOBODY = 65_534

export interface RunDirectory {
  bin: string
  data: string
  /** Spawn options for each PostgreSQL process. */
  options: { cwd?: string; uid?: number; gid?: number }
  /** Call once the server has stopped. */
  cleanUp(): void
}

const copy = (from: string, to: string): void => cpSync(from, to, { recursive: true, verbatimSymlinks: true })

/** The folder `data` is kept between runs. Without it, the server runs in a temporary folder that is removed. */
export function prepareRunDirectory(bin: string, data?: string): RunDirectory {
  const isRoot = process.getuid?.() === 0
  if (data && !isRoot) return { bin, data, options: {}, cleanUp(): void {} }

  const cwd = mkdtempSync(join(tmpdir(), 'postgres-'))
  const working = join(cwd, 'data')
  const cleanUp = (): void => {
    if (data && existsSync(working)) {
      copy(working, `${data}.new`)
      rmSync(data, { recursive: true, force: true })
      renameSync(`${data}.new`, data)
    }
    rmSync(cwd, { recursive: true })
  }
  if (!isRoot) return { bin, data: working, options: {}, cleanUp }

  // PostgreSQL refuses to run as root, so it runs as nobody. That user may not reach the project, so it gets
  // a copy of the data.
  if (data && existsSync(data)) copy(data, working)
  for (const entry of ['.', ...readdirSync(cwd, { recursive: true, encoding: 'utf8' })]) {
    lchownSync(join(cwd, entry), NOBODY, NOBODY)
  }
  return {
    bin,
    data: working,
    options: { cwd, uid: NOBODY, gid: NOBODY },
    cleanUp,
  }
}

// Finds a PostgreSQL that is installed on this machine.
import { spawnSync } from 'node:child_process'
import { globSync, realpathSync } from 'node:fs'
import { delimiter, dirname, join } from 'node:path'

const OLDEST = 15
/** Where Debian, Red Hat and Homebrew keep it, off the PATH. */
const USUAL_PLACES = [
  '/usr/lib/postgresql/*/bin',
  '/usr/pgsql-*/bin',
  '{/opt/homebrew,/usr/local}/opt/postgresql@*/bin',
]

function isNewEnough(folder: string): boolean {
  const { stdout } = spawnSync(join(folder, 'initdb'), ['--version'], { encoding: 'utf8' })
  return Number(/\d+/.exec(stdout ?? '')?.[0]) >= OLDEST
}

/** The folder that holds `initdb`, `postgres` and the other programs of one version. */
export function findBinaries(): string {
  const { POSTGRES_BIN, PATH = '' } = process.env
  const folders = POSTGRES_BIN
    ? [POSTGRES_BIN]
    : [...PATH.split(delimiter), ...globSync(USUAL_PLACES).sort().reverse()]
  const found = folders.find(isNewEnough)
  if (found) return process.platform === 'win32' ? found : dirname(realpathSync(join(found, 'initdb')))
  throw new Error(
    `Found no PostgreSQL ${OLDEST} or later. Install one ("apt install postgresql" or ` +
      '"brew install postgresql@18"), or set POSTGRES_BIN to the folder that holds its initdb.',
  )
}

// Runs PostgreSQL until standard input closes. As a separate process, it cleans up even if its parent is
// killed.
import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, existsSync } from 'node:fs'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { findBinaries } from './binaries.ts'
import { prepareRunDirectory, type RunDirectory } from './run-directory.ts'

/** As on a managed server, the admin is no superuser. */
const SET_UP = `CREATE ROLE provider LOGIN CREATEDB CREATEROLE
CREATE DATABASE provider OWNER provider
REVOKE ALL ON DATABASE provider, postgres, template1 FROM PUBLIC
`
const INIT = [
  '--username=postgres',
  '--auth-local=reject',
  '--auth-host=scram-sha-256',
  '--encoding=UTF8',
  '--locale=C',
]

/** The last two allow what can block a deletion on a real server. */
const SETTINGS = [
  'unix_socket_directories=',
  'lc_messages=C',
  'max_prepared_transactions=10',
  'wal_level=logical',
]

const [port = '', kept] = process.argv.slice(2)

/** Returns the password of the admin and of the superuser, which is new at each start. */
function setUp({ bin, data, options }: RunDirectory): string {
  const run = (program: string, args: string[], input = ''): unknown =>
    execFileSync(join(bin, program), args, { ...options, input, stdio: 'pipe' })
  const isNew = !existsSync(data)
  if (isNew) run('initdb', ['-D', data, '--no-sync', ...INIT])
  chmodSync(data, 0o700)
  // A deploy refuses a value with this prefix.
  const password = `dev-only-${crypto.randomUUID()}`
  const passwords = ['provider', 'postgres'].map((role) => `ALTER ROLE ${role} PASSWORD '${password}'\n`)
  const statements = (isNew ? SET_UP : '') + passwords.join('')
  run('postgres', ['--single', '-F', '-D', data, '-c', 'exit_on_error=on', 'postgres'], statements)
  return password
}

async function serve(directory: RunDirectory): Promise<void> {
  const password = setUp(directory)
  const settings = ['-F', '-h', '127.0.0.1', '-p', port, ...SETTINGS.flatMap((setting) => ['-c', setting])]
  const server = spawn(
    join(directory.bin, 'postgres'),
    ['-D', directory.data, ...settings],
    directory.options,
  )
  const stop = (): boolean => server.kill('SIGINT')
  process.stdin.on('close', stop).resume()
  process.on('SIGTERM', stop)

  let startup: string[] | undefined = []
  createInterface({ input: server.stderr }).on('line', (line) => {
    startup?.push(line)
    if (!line.includes('ready to accept connections')) return
    startup = undefined
    console.log(password)
  })
  await once(server, 'close')
  if (startup) throw new Error(startup.join('\n'))
}

let directory: RunDirectory | undefined
try {
  directory = prepareRunDirectory(findBinaries(), kept)
  await serve(directory)
} catch (error) {
  console.error((error as Error).message)
} finally {
  directory?.cleanUp()
  process.stdin.destroy()
}

// A real PostgreSQL on loopback, for development and tests.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { text } from 'node:stream/consumers'
import type { Env } from '../src/admin.ts'

export interface Server {
  vars: Env
  stop(): Promise<void>
}

/** `data` is a folder to keep the databases in. Without it, they are deleted when the server stops. */
export async function startPostgres(port: number, data?: string): Promise<Server> {
  const args = [join(import.meta.dirname, 'supervisor.ts'), String(port), ...(data ? [data] : [])]
  // The supervisor is detached, so that Ctrl-C does not stop PostgreSQL before the Worker.
  const supervisor = spawn(process.execPath, args, { detached: true })
  const closed = once(supervisor, 'close')
  const errorOutput = text(supervisor.stderr)
  for await (const POSTGRES_PASSWORD of createInterface({ input: supervisor.stdout })) {
    return {
      vars: {
        POSTGRES_URL: `postgres://provider@127.0.0.1:${port}/provider?sslmode=disable`,
        POSTGRES_PASSWORD,
      },
      async stop(): Promise<void> {
        supervisor.stdin.end()
        await closed
      },
    }
  }
  throw new Error(`PostgreSQL did not start.\n${(await errorOutput).trim()}`)
}

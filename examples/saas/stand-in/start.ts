// If this file exists, `npm start` and `npm run demo` run it beside the Worker.
import { once } from 'node:events'
import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import type { Server } from 'node:http'
import { join } from 'node:path'
import { serve } from '@hono/node-server'
import { standIn } from './app.ts'
import { type Data, emptyData } from './data.ts'
import type { Provider } from './refresh.ts'

export { demo } from './demo.ts'

interface Options {
  /** The development settings. */
  vars: Provider & { ACME_API_KEY?: string }
  /** A folder that outlasts a restart. */
  state: string
  port: number
}

interface Started {
  /** Added to the development settings. */
  vars: Record<string, string>
  stop(): void
}

export async function start({ vars, state, port }: Options): Promise<Started> {
  const file = join(state, 'data.json')
  const data: Data = existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : emptyData()
  // A deploy refuses a value with this prefix.
  const ACME_API_KEY = vars.ACME_API_KEY || `dev-only-${crypto.randomUUID()}`
  const app = standIn(data, { ...vars, ACME_API_KEY })

  async function answerAndSave(request: Request): Promise<Response> {
    const response = await app.fetch(request)
    writeFileSync(`${file}.new`, JSON.stringify(data), { mode: 0o600 })
    renameSync(`${file}.new`, file)
    return response
  }

  const options = { fetch: answerAndSave, hostname: '127.0.0.1', port, overrideGlobalObjects: false }
  const server = serve(options) as Server
  await once(server, 'listening')
  return {
    vars: { ACME_API_URL: `http://127.0.0.1:${port}/api`, ACME_API_KEY },
    stop: () => server.close().closeAllConnections(),
  }
}

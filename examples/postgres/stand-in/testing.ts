// Vitest's global set-up: an empty server for each run. Tests get its settings from `inject('postgres')`.
import { once } from 'node:events'
import { type AddressInfo, createServer } from 'node:net'
import type { Env } from '../src/admin.ts'
import { startPostgres } from './server.ts'

async function freePort(): Promise<number> {
  const probe = createServer().listen(0, '127.0.0.1')
  await once(probe, 'listening')
  const { port } = probe.address() as AddressInfo
  await once(probe.close(), 'close')
  return port
}

export async function setup(project: {
  provide(key: 'postgres', env: Env): void
}): Promise<() => Promise<void>> {
  const { vars, stop } = await startPostgres(await freePort())
  project.provide('postgres', vars)
  return stop
}

import { once } from 'node:events'
import { type AddressInfo, createServer } from 'node:net'

/** Checks that the ports are free, and returns them. For 0 it finds one. */
export async function freePorts(...wanted: number[]): Promise<number[]> {
  const servers = wanted.map((port) => createServer().listen(port, '127.0.0.1'))
  const results = await Promise.allSettled(servers.map((server) => once(server, 'listening')))
  const ports = servers.map((server) => (server.address() as AddressInfo | null)?.port ?? 0)
  await Promise.all(servers.map((server) => new Promise((resolve) => server.close(resolve))))
  const busy = results.findIndex(({ status }) => status === 'rejected')
  if (busy < 0) return ports
  throw new Error(
    `Port ${wanted[busy]} is in use. Stop what holds it, or choose others: npm start -- --port 9787 --fly-port 9788`,
  )
}

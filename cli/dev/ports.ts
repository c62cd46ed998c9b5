import { randomInt } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:net'

/** Below the system's ephemeral ports, any of which another connection could take before our server starts. */
const [LOWEST, HIGHEST] = [20_000, 32_000]
const MAX_TRIES = 50

async function isFree(port: number): Promise<boolean> {
  const server = createServer().listen(port, '127.0.0.1')
  const [{ status }] = await Promise.allSettled([once(server, 'listening')])
  await new Promise((resolve) => server.close(resolve))
  return status === 'fulfilled'
}

/** Returns `wanted` if it is free, or any free port if `wanted` is 0. Ports in `taken` count as in use. */
async function freePort(wanted: number, taken: number[]): Promise<number> {
  const candidates = wanted ? [wanted] : Array.from({ length: MAX_TRIES }, () => randomInt(LOWEST, HIGHEST))
  for (const port of candidates) if (!taken.includes(port) && (await isFree(port))) return port
  throw new Error(
    `Port ${candidates[0]} is in use. Stop what holds it, or choose others: npm start -- --port 9787 --fly-port 9788`,
  )
}

/** Checks that the ports are free, and returns them. Each 0 is replaced by a free port. */
export async function freePorts(...wanted: number[]): Promise<number[]> {
  const ports: number[] = []
  for (const port of wanted) ports.push(await freePort(port, ports))
  return ports
}

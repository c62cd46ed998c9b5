import { randomInt } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:net'

/** Below those that the system hands out itself, one of which could be taken before its server has started. */
const [LOWEST, HIGHEST] = [20_000, 32_000]
const MAX_TRIES = 50

async function isFree(port: number): Promise<boolean> {
  const server = createServer().listen(port, '127.0.0.1')
  const [{ status }] = await Promise.allSettled([once(server, 'listening')])
  await new Promise((resolve) => server.close(resolve))
  return status === 'fulfilled'
}

/** The port that is wanted, or for 0 any, unless it is among those `taken`. */
async function freePort(wanted: number, taken: number[]): Promise<number> {
  const candidates = wanted ? [wanted] : Array.from({ length: MAX_TRIES }, () => randomInt(LOWEST, HIGHEST))
  for (const port of candidates) if (!taken.includes(port) && (await isFree(port))) return port
  throw new Error(
    `Port ${candidates[0]} is in use. Stop what holds it, or choose others: npm start -- --port 9787 --fly-port 9788`,
  )
}

/** Checks that the ports are free, and returns them. For 0 it finds one. */
export async function freePorts(...wanted: number[]): Promise<number[]> {
  const ports: number[] = []
  for (const port of wanted) ports.push(await freePort(port, ports))
  return ports
}

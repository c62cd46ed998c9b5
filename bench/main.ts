// npm run bench [-- PART...]. All traffic goes to servers that it starts on loopback.
import { cpus } from 'node:os'
import { bills } from './bills.ts'
import { burst } from './burst.ts'
import { cost, scale } from './cost.ts'
import { distance } from './distance.ts'
import { fleet } from './fleet/rates.ts'
import { bundle } from './footprint.ts'
import { history } from './history/space.ts'
import { imports } from './imports.ts'
import { logs } from './logs.ts'
import { revenue } from './revenue.ts'
import { withRig } from './rig.ts'
import { shared } from './shared.ts'
import { speed, tokens } from './speed.ts'
import { statements } from './statements/costs.ts'
import { closeConnections } from './tools.ts'
import { usage } from './usage.ts'

// Otherwise each batch of messages prints a line.
process.env.WRANGLER_LOG = 'warn'
process.env.WRANGLER_SEND_METRICS = 'false'
process.env.CLOUDFLARE_CF_FETCH_ENABLED = 'false'

const PARTS = {
  speed: () => withRig(speed),
  statements,
  tokens: () => withRig(tokens),
  usage: () => withRig(usage),
  imports: () => withRig(imports),
  cost: () => withRig(cost),
  scale: () => withRig(scale),
  shared: () => withRig(shared),
  history,
  fleet,
  revenue,
  burst,
  distance,
  bills,
  logs,
  bundle,
}
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS)
if (!chosen.every((name) => Object.hasOwn(PARTS, name)))
  throw new Error(`The parts are: ${Object.keys(PARTS).join(', ')}`)

console.log(`${cpus().length} cores of ${cpus()[0].model}, Node ${process.versions.node}`)
for (const name of chosen) await PARTS[name]()
closeConnections()

// Fly's calls to a Worker that is far from its database, which loopback otherwise hides.
import { once } from 'node:events'
import { eventRequest } from '../cli/simulator/fly-client.ts'
import { withRig } from './rig.ts'
import { heading, hit, summary } from './tools.ts'

const DELAY = 50
const LIVES = 15
const BURST = 80
const VERY_FAR = 250

/** The times of each call, in ms, over several resources' lives. */
async function timeLives(rig) {
  const times = new Map()
  const time = async (name, work) => {
    const start = performance.now()
    await work()
    times.set(name, [...(times.get(name) ?? []), performance.now() - start])
  }
  const call = (name, method, path, body) => time(name, () => hit(rig.signed({ method, path, body })))
  for (let life = 0; life < LIVES; life++) {
    const id = `life-${life}`
    const announced = () => once(rig.webhooks, id, { signal: AbortSignal.timeout(30_000) })
    const post = () => time('POST', () => hit(rig.signed(rig.create({ id }))))
    await time('From POST to its webhook', () => Promise.all([announced(), post()]))
    await call('GET', 'GET', `/extensions/${id}`)
    await call('The list of extensions', 'GET', '/organizations/bench/extensions')
    await call('The bill', 'GET', '/organizations/bench/billing')
    const event = eventRequest(rig.context, { machineId: id, status: 'started' })
    await time('An event', () => hit({ ...event, url: rig.local(event.url) }))
    await Promise.all([announced(), call('PATCH', 'PATCH', `/extensions/${id}`, { plan: 'pro' })])
    await call('DELETE', 'DELETE', `/extensions/${id}`)
  }
  return times
}

/** First requests with as many tokens, all at once, so that each needs a query of its own. */
async function timeBurst(rig) {
  const stores = []
  for (let count = 0; count < BURST; count++) stores.push(await rig.createStore({ id: `burst-${count}` }))
  const read = async ({ url, headers }) => {
    const start = performance.now()
    const reply = await fetch(url, { headers })
    await reply.arrayBuffer()
    return { time: performance.now() - start, isRefused: !reply.ok }
  }
  const replies = await Promise.all(stores.map(read))
  return `${summary(replies.map(({ time }) => time))}; ${replies.filter(({ isRefused }) => isRefused).length} refused`
}

export async function distance() {
  // Otherwise wrangler prints a line for each queue message.
  process.env.WRANGLER_LOG = 'warn'
  const near = await withRig(timeLives, { d1Delay: 0 })
  const far = await withRig(timeLives, { d1Delay: DELAY })
  const bursts = []
  for (const d1Delay of [0, DELAY, VERY_FAR]) bursts.push(await withRig(timeBurst, { d1Delay }))
  delete process.env.WRANGLER_LOG
  heading('Median (range), ms', 'D1 on loopback', `With ${DELAY} ms added to each round trip`)
  for (const [name, times] of near) console.log(`| ${name} | ${summary(times)} | ${summary(far.get(name))} |`)
  console.log(`| ${BURST} first requests at once | ${bursts[0]} | ${bursts[1]} |`)
  console.log(`\nThe same burst with ${VERY_FAR} ms added: ${bursts[2]}.`)
}

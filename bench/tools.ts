import { Agent, request as httpRequest } from 'node:http'

const agent = new Agent({ keepAlive: true })

/** Lighter than fetch, so that the load takes less of the machine. Throws unless the status is 200. */
export const hit = ({ url, body, ...options }) =>
  new Promise((resolve, reject) => {
    const request = httpRequest(url, { ...options, agent, timeout: 60_000 }, async (response) => {
      const text = Buffer.concat(await response.toArray()).toString()
      if (response.statusCode === 200) resolve({ text, cost: JSON.parse(response.headers['x-cost'] ?? '{}') })
      else reject(new Error(`${url.split('?')[0]} answered ${response.statusCode}: ${text.slice(0, 200)}`))
    })
    request.on('error', reject).on('timeout', () => request.destroy(new Error('timed out')))
    request.end(body)
  })

export const closeConnections = () => agent.destroy()

/** Sends prepared requests over some connections, and returns how many were answered per second. */
export async function rateOf(requests, connections, send = hit) {
  const waiting = requests.toReversed()
  const start = performance.now()
  const connection = async () => {
    while (waiting.length > 0) await send(waiting.pop())
  }
  await Promise.all(Array.from({ length: connections }, connection))
  return requests.length / ((performance.now() - start) / 1000)
}

export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index))

export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)]

const round = (value) => Number(value.toPrecision(3))

export const summary = (values) =>
  `${round(median(values))} (${round(Math.min(...values))} to ${round(Math.max(...values))})`

/** Where the median of ever more rounds would lie, with 95% confidence, whatever the shape of the noise. */
function intervalOfMedian(values) {
  const sorted = values.toSorted((a, b) => a - b)
  const outside = Math.max(Math.floor(values.length / 2 - 0.98 * Math.sqrt(values.length)) - 1, 0)
  return [sorted[outside], sorted.at(-1 - outside)]
}

function verdictOf(ratios, target) {
  if (!target) return 'none'
  const meets = (ratio) => (target.atLeast ? ratio >= target.atLeast : ratio <= target.atMost)
  const [low, high] = intervalOfMedian(ratios).map(meets)
  const goal = target.atLeast ? `at least ${target.atLeast}` : `at most ${target.atMost}`
  const verdict = meets(median(ratios)) ? 'met' : 'MISSED'
  return `${goal}: ${verdict}${low === high ? '' : ', within the noise'}`
}

/** Measures both sides in alternating order, after a warm-up round. Each ratio compares the two in one round. */
export async function compare(name, unit, target, measure, measureBaseline, rounds = 9) {
  const pairs = []
  for (let index = 0; index <= rounds; index++) {
    const pair =
      index % 2
        ? [await measure(), await measureBaseline()]
        : [await measureBaseline(), await measure()].reverse()
    if (index > 0) pairs.push(pair)
  }
  const ratios = pairs.map(([ours, baseline]) => ours / baseline)
  const [ours, baseline] = [0, 1].map((side) => summary(pairs.map((pair) => pair[side])))
  const ratio = `${round(median(ratios))} (${intervalOfMedian(ratios).map(round).join(' to ')})`
  console.log(`| ${name}, ${unit} | ${ours} | ${baseline} | ${ratio} | ${verdictOf(ratios, target)} |`)
}

export const heading = (...columns) =>
  console.log(`\n| ${columns.join(' | ')} |\n|${'---|'.repeat(columns.length)}`)

/** The start of a statement that has the table `n`, whose column `i` counts from 1 to `count`. */
export const numbered = (count) =>
  `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})`

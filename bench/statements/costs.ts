// What each statement of a signed POST and GET costs, beside the whole request.
import { withRig } from '../rig.ts'
import { heading, hit, median, rateOf, summary, times } from '../tools.ts'

const REQUESTS = 300
const ROUNDS = 9

const nameOf = (text) => /^\s*(INSERT.*? INTO \w+|UPDATE \w+|SELECT)/.exec(text)[1]

async function measure(rig, calls) {
  const whole =
    1000 /
    (await rateOf(
      calls.map((call) => rig.signed(call)),
      16,
    ))
  return { whole, statements: JSON.parse((await hit({ url: `${rig.origin}/replay` })).text) }
}

function report(method, rounds) {
  const row = (name, costOf) => {
    const share = median(rounds.map((round) => costOf(round) / round.whole))
    console.log(`| ${method}: ${name} | ${summary(rounds.map(costOf))} | ${(share * 100).toFixed(1)}% |`)
  }
  row('the whole request', ({ whole }) => whole)
  for (const [index, { text }] of rounds[0].statements.entries())
    row(nameOf(text), ({ statements }) => statements[index].ms)
}

async function measureRounds(rig) {
  const get = (id) => ({ method: 'GET', path: `/extensions/${id}` })
  const [posts, gets] = [[], []]
  for (let round = 0; round <= ROUNDS; round++) {
    const orders = times(REQUESTS, () => rig.create())
    posts.push(await measure(rig, orders))
    // The first GET of a resource also records that Fly knows it.
    const known = get(orders[0].body.id)
    await hit(rig.signed(known))
    await hit({ url: `${rig.origin}/forget` })
    gets.push(
      await measure(
        rig,
        times(REQUESTS, () => known),
      ),
    )
  }
  heading('Statements: median (range)', 'ms', 'Share of the request')
  report('POST', posts.slice(1))
  report('GET', gets.slice(1))
}

export const statements = () => withRig(measureRounds, { main: 'bench/statements/worker.ts' })

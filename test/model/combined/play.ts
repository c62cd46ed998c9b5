// Plays one history, and says how to play it again if it fails.
import { readWholeBills } from './checks/bills.ts'
import { checks } from './checks/index.ts'
import { checkSums } from './checks/sums.ts'
import { checkNothingIsStuck, closeLastDay, mend } from './mend.ts'
import { operations } from './operations/index.ts'
import { DAY, HOUR, SECOND, startOfDay, startOfNextMonth } from './time.ts'
import { createWorld } from './world.ts'

const USUAL_DAYS = 62
const LINES_SHOWN = 30

const withoutTime = (line = '') => line.slice(line.indexOf(' '))

const withoutRepeats = (lines) =>
  lines.filter((line, index) => withoutTime(line) !== withoutTime(lines[index - 1]))

function describeFailure({ story }, { seed, days, step, stage }, { message }) {
  const [id] = /ext-\d+/.exec(message) ?? []
  const ofResource = withoutRepeats(story.filter((line) => line.includes(` ${id}:`)))
  const steps = story.filter((line) => line.includes(' step '))
  return [
    `Seed ${seed} fails at step ${step}, in "${stage}": ${message}`,
    ...(id ? ['', `The last that happened to ${id}:`, ...ofResource.slice(-LINES_SHOWN)] : []),
    ...['', 'The last operations:', ...steps.slice(-LINES_SHOWN)],
    ...[
      '',
      `MODEL_SEED=${seed} ${days === USUAL_DAYS ? '' : `MODEL_DAYS=${days} `}npx vitest run --project combined histories`,
    ],
  ].join('\n')
}

/** Returns what happened, and the operations and states that the history reached. */
export async function play(product, seed, days = Number(process.env.MODEL_DAYS ?? USUAL_DAYS)) {
  const world = createWorld(seed, product)
  using host = world.host
  const { random } = world
  const position = { seed, days, step: 0, stage: undefined }

  async function runChecks(named) {
    for (const [name, check] of Object.entries(named)) {
      position.stage = name
      await check(world)
    }
  }

  async function takeStep(name, run) {
    position.step++
    position.stage = name
    world.operation = name
    world.readings = []
    world.note(`step ${position.step}: ${name}`)
    if (await run(world)) world.reach(name)
    if (host.now - startOfDay(host.now) < HOUR) world.reach('a step comes between 00:00 and 01:00')
    if (startOfNextMonth(host.now - HOUR) <= host.now) world.reach("a step comes in a month's first hour")
    await world.learnDecisions()
    // Otherwise the next operation comes before this one's messages.
    if (random.chance(0.7)) await host.deliverDue()
    await runChecks(checks)
    host.now += random.integer(1, 20 * SECOND)
  }

  try {
    while (host.now < world.startsAt + days * DAY) {
      const [name, { run }] = random.weighted(Object.entries(operations), ([, { weight }]) => weight)
      await takeStep(name, run)
    }
    await takeStep('everything is mended', mend)
    await runChecks({ 'nothing is stuck': checkNothingIsStuck })
    await takeStep('the last day closes', closeLastDay)
    await runChecks({
      'a closed day never changes': readWholeBills,
      'the sums are those of a plain calculator': checkSums,
    })
  } catch (cause) {
    const failure = new Error(describeFailure(world, position, cause), { cause })
    throw Object.assign(failure, { stage: position.stage })
  }
  return { story: world.story, reached: world.reached }
}

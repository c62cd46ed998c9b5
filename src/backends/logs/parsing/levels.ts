// One set of names for the levels of every logger.

export const LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal']

/** The number that each logger gives to `trace`. Each later level in LEVELS is ten higher. */
export const PINO_TRACE = 10
export const PYTHON_TRACE = 0

const ALIASES = new Map(Object.entries({ warning: 'warn', err: 'error', critical: 'fatal', crit: 'fatal' }))
/** Python calls a level without a name "Level 25". */
const NUMBERED = /^(?:level )?(\d+(?:\.\d+)?)$/
const WORD = `(${[...LEVELS, ...ALIASES.keys()].join('|')})`
const LABELLED = new RegExp(`^(?:${WORD}:|\\[${WORD}\\])`, 'i')

const numberOf = (level: string): number => Number(NUMBERED.exec(level.trim().toLowerCase())?.[1])

/** A custom number between two levels counts as the lower one, as it does in the logger's own filter. */
export function levelOf(given: string, trace: number = PINO_TRACE): string {
  const level = given.trim().toLowerCase()
  const lowest = level.startsWith('level ') ? PYTHON_TRACE : trace
  return LEVELS[Math.floor((numberOf(level) - lowest) / 10)] ?? ALIASES.get(level) ?? level
}

export const isBetweenLevels = (given: string): boolean => numberOf(given) % 10 > 0

/** The level that a line of text opens with: `error: `, `WARNING:root:` or `[INFO]`. */
export function levelOfText(text: string): string | undefined {
  const [, beforeColon, inBrackets] = LABELLED.exec(text) ?? []
  const label = beforeColon ?? inBrackets
  return label && levelOf(label)
}

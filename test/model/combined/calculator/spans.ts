// Stretches of time, or runs of units, each as `{ from, to }`.
import { DAY } from '../time.ts'

export const clipped = (spans, { from, to }) =>
  spans
    .map((span) => ({ ...span, from: Math.max(span.from, from), to: Math.min(span.to, to) }))
    .filter((span) => span.from < span.to)

export const onDay = (spans, day) => clipped(spans, { from: day, to: day + DAY })

/** Time that several have in common counts once. They must be in order of their starts. */
export function lengthOf(spans) {
  let [length, reached] = [0, 0]
  for (const { from, to } of spans) {
    length += Math.max(to - Math.max(from, reached), 0)
    reached = Math.max(reached, to)
  }
  return length
}

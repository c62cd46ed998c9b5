// A search's paging cursor. A search reads chunks newest first, in groups called windows, one window a call.

const LAST = Number.MAX_SAFE_INTEGER

/** A position in time order. The number of a line, or of a chunk's first line, breaks ties. */
export interface Position {
  time: number
  number: number
}

export interface Cursor {
  /** The last line stored when the search began. Later lines are left out, so that pages never shift. */
  tail: number
  /** The window holds the chunks whose newest line lies below `ceiling`, and at `floor` or above. */
  ceiling: Position
  floor: Position
  /** The last line of this window that the client has received. */
  lastGiven: Position
}

export const CURSOR_FORM = /^\d{1,16}(\.\d{1,16}){6}$/

/** A cursor at the start of the next window. Its floor is `from` until a read finds where the window is full. */
export const windowBelow = (ceiling: Position, tail: number, from: number): Cursor => ({
  tail,
  ceiling,
  floor: { time: from, number: 0 },
  lastGiven: { time: LAST, number: LAST },
})

/** Whether older chunks remain. A floor that a read has set has a line number, and those start at 1. */
export const hasWindowBelow = ({ floor }: Cursor): boolean => floor.number > 0

export const formatCursor = ({ tail, ceiling, floor, lastGiven }: Cursor): string =>
  [tail, ...[ceiling, floor, lastGiven].flatMap(({ time, number }) => [time, number])].join('.')

export function parseCursor(text: string): Cursor {
  const numbers = text.split('.').map(Number)
  const next = (): number => numbers.shift() ?? 0
  const nextPosition = (): Position => ({ time: next(), number: next() })
  return { tail: next(), ceiling: nextPosition(), floor: nextPosition(), lastGiven: nextPosition() }
}

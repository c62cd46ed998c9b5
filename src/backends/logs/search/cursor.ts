// Where a search has got to. A search goes through chunks from the newest, a window of them at a time.

const LAST = Number.MAX_SAFE_INTEGER

/** A place in time. The number of a line, or of a chunk's first line, breaks ties. */
export interface Position {
  time: number
  number: number
}

export interface Cursor {
  /** The last line that was stored when the search began. Later ones are left out, so that pages never shift. */
  tail: number
  /** The window holds the chunks whose newest line lies below `ceiling`, and at `floor` or above. */
  ceiling: Position
  floor: Position
  /** The last line that has been given from this window. */
  lastGiven: Position
}

export const CURSOR_FORM = /^\d{1,16}(\.\d{1,16}){6}$/

/** A window that nothing has been given from. It may reach down to `from`, until a read finds its floor. */
export const windowBelow = (ceiling: Position, tail: number, from: number): Cursor => ({
  tail,
  ceiling,
  floor: { time: from, number: 0 },
  lastGiven: { time: LAST, number: LAST },
})

/** Lines are numbered from 1, so only a floor that a read has found has a number. */
export const hasWindowBelow = ({ floor }: Cursor): boolean => floor.number > 0

export const formatCursor = ({ tail, ceiling, floor, lastGiven }: Cursor): string =>
  [tail, ...[ceiling, floor, lastGiven].flatMap(({ time, number }) => [time, number])].join('.')

export function parseCursor(text: string): Cursor {
  const numbers = text.split('.').map(Number)
  const next = (): number => numbers.shift() ?? 0
  const nextPosition = (): Position => ({ time: next(), number: next() })
  return { tail: next(), ceiling: nextPosition(), floor: nextPosition(), lastGiven: nextPosition() }
}

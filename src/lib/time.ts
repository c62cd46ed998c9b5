export const SECOND = 1000
export const MINUTE = 60 * SECOND
export const HOUR = 60 * MINUTE
export const DAY = 24 * HOUR

/** A UTC date, as YYYY-MM-DD. */
export type Day = string

export const isoOf = (time: number): string => new Date(time).toISOString()

export const dayOf = (time: number): Day => isoOf(time).slice(0, 10)

/** For people, such as "2026-12-24 09:30 UTC". */
export const formatTime = (time: number): string => `${isoOf(time).slice(0, 16).replace('T', ' ')} UTC`

/** As YYYY-MM. */
export const monthOf = (time: number): string => isoOf(time).slice(0, 7)

export const startOfDay = (time: number): number => Math.floor(time / DAY) * DAY

/** The days from the midnight `start` on that begin before `end`. */
export const daysBetween = (start: number, end: number): Day[] =>
  Array.from({ length: Math.ceil((end - start) / DAY) }, (_, index) => dayOf(start + index * DAY))

export function startOfMonth(time: number, monthsLater = 0): number {
  const date = new Date(time)
  return Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + monthsLater)
}

/** Those of both days too. */
export function monthsBetween(from: Day, to: Day): string[] {
  const months: string[] = []
  for (let start = startOfMonth(Date.parse(from)); start <= Date.parse(to); start = startOfMonth(start, 1))
    months.push(monthOf(start))
  return months
}

/** The length of the month that `time` is in. */
export const monthLength = (time: number): number => startOfMonth(time, 1) - startOfMonth(time)

/** Doubles with each attempt up to `max`, less up to half at random so that retries spread out. */
export const backoff = (attempt: number, first: number, max: number): number =>
  Math.round(Math.min(first * 2 ** Math.max(attempt - 1, 0), max) * (1 - Math.random() / 2))

export const TIMED_OUT = Symbol('timed out')

/** Stops waiting after `milliseconds`. The work itself goes on. */
export async function within<T>(milliseconds: number, work: Promise<T>): Promise<T | typeof TIMED_OUT> {
  let timer: ReturnType<typeof setTimeout> | undefined
  const timeout = new Promise<typeof TIMED_OUT>((resolve) => {
    timer = setTimeout(() => resolve(TIMED_OUT), Math.max(milliseconds, 0))
  })
  try {
    return await Promise.race([work, timeout])
  } finally {
    if (timer !== undefined) clearTimeout(timer)
  }
}

export class TimeoutError extends Error {
  override name = 'TimeoutError'
}

/** Runs `call` with a signal. If it takes too long, the signal aborts and this throws a TimeoutError about `what`. */
export async function withTimeout<T>(
  what: string,
  milliseconds: number,
  call: (signal: AbortSignal) => T | Promise<T>,
): Promise<T> {
  const abort = new AbortController()
  const result = await within(milliseconds, Promise.resolve(call(abort.signal)))
  if (result !== TIMED_OUT) return result
  abort.abort()
  throw new TimeoutError(`${what} did not return within ${milliseconds / SECOND} seconds`)
}

/** The wait that a reply's Retry-After asks for, in milliseconds. It may hold seconds or a date. */
export function retryAfterOf(response: Response): number | undefined {
  const header = response.headers.get('Retry-After') ?? ''
  const wait = /^\d+$/.test(header) ? Number(header) * SECOND : Date.parse(header) - Date.now()
  return wait > 0 ? wait : undefined
}

export const sleep = (milliseconds: number): Promise<void> =>
  new Promise((resolve) => setTimeout(resolve, milliseconds))

/**
 * Waits for something that another request does, and returns false if that takes longer than `milliseconds`.
 * It polls, because a promise rejects for all who wait on it once the request that made it has ended.
 */
export async function pollUntil(isDone: () => boolean, milliseconds: number): Promise<boolean> {
  let isLate = false
  const polling = async (): Promise<void> => {
    for (let pause = 2; !isDone() && !isLate; pause = Math.min(2 * pause, 32)) await sleep(pause)
  }
  isLate = (await within(milliseconds, polling())) === TIMED_OUT
  return !isLate
}

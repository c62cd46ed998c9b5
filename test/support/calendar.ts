// A real Worker's clock cannot be set, and what it shows of "this month" starts again when a UTC month ends.
// Where a test can fix the clock, or ask for a range of days, it should do that and not wait.
import { setTimeout as sleep } from 'node:timers/promises'
import { MINUTE, SECOND, startOfMonth } from '../../src/lib/time.ts'

/** Several times what the slowest file that waits takes to run. */
const LONGEST_FILE = 10 * MINUTE

/** Call this before the file starts anything. It waits only in the last minutes of a month. */
export async function stayWithinOneMonth() {
  const left = startOfMonth(Date.now(), 1) - Date.now()
  if (left > LONGEST_FILE) return
  // Not through the console, which Vitest shows only for a failure.
  process.stderr.write(`Waiting ${Math.ceil(left / SECOND)} s for the month to end (UTC).\n`)
  await sleep(left + SECOND)
}

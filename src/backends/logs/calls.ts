// Calls to a resource's store, and what to do when one throws.
import { backoff, sleep } from '../../lib/time.ts'
import type { Spec } from '../../public.ts'
import type { Batch } from './chunks.ts'
import { type LogsEnv, storeOf } from './placement.ts'
import type { AppendResult, LogStore } from './store.ts'

const MAX_ATTEMPTS = 3
const FIRST_WAIT_MS = 50
const LONGEST_WAIT_MS = 200

/** The runtime resets a full object and fails every call in flight, whatever its methods catch. */
const isFull = (error: unknown): boolean => String(error).includes('SQLITE_FULL')

function isWorthRetrying(error: unknown): boolean {
  const { retryable, overloaded } = Object(error) as { retryable?: boolean; overloaded?: boolean }
  return !overloaded && (retryable === true || isFull(error))
}

/** For a call that is safe to repeat. Each attempt has a new stub, since one that has thrown may stay broken. */
export async function callStore<Result>(
  env: LogsEnv,
  resource: Spec,
  call: (store: DurableObjectStub<LogStore>) => Promise<Result>,
): Promise<Result> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await call(storeOf(env, resource))
    } catch (error) {
      if (attempt === MAX_ATTEMPTS || !isWorthRetrying(error)) throw error
      await sleep(backoff(attempt, FIRST_WAIT_MS, LONGEST_WAIT_MS))
    }
  }
}

/** Tries once: a call that threw may have stored the batch. */
export async function appendToStore(env: LogsEnv, resource: Spec, batch: Batch): Promise<AppendResult> {
  try {
    return await storeOf(env, resource).append(batch)
  } catch (error) {
    if (isFull(error)) return { status: 'full' }
    throw error
  }
}

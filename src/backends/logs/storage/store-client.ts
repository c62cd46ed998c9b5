// Calls to a resource's store, and what to do when one throws.
import type { Bytes } from '../../../lib/bytes.ts'
import { sha256 } from '../../../lib/bytes.ts'
import { backoff, sleep } from '../../../lib/time.ts'
import type { Spec } from '../../../public.ts'
import { SMALL_BYTES } from '../ingest/memory-budget.ts'
import { shippedLines } from '../parsing/shipper-fast-path.ts'
import { splitLines } from '../parsing/split-lines.ts'
import { zoneNamed } from '../parsing/zones.ts'
import { type Counts, noCounts, toBatch } from './chunks.ts'
import { type LogsEnv, storeOf } from './placement.ts'
import type { AppendResult, LogStore } from './store.ts'

const MAX_ATTEMPTS = 3
const FIRST_WAIT_MS = 50
const LONGEST_WAIT_MS = 200

/**
 * When storage is full, the runtime resets the object and fails every call in flight, so only callers see
 * this.
 */
const isFull = (error: unknown): boolean => String(error).includes('SQLITE_FULL')

function isWorthRetrying(error: unknown): boolean {
  const { retryable, overloaded } = Object(error) as { retryable?: boolean; overloaded?: boolean }
  return !overloaded && (retryable === true || isFull(error))
}

/**
 * Retries a call, which must be safe to repeat. Each attempt gets a new stub, since a stub that has thrown
 * may stay broken.
 */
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

/** Never retries, because a call that threw may still have stored the lines. With a key, the sender can. */
export async function appendToStore(
  env: LogsEnv,
  resource: Spec,
  body: Uint8Array,
  timezone: string | undefined,
  idempotencyKey: string | undefined,
): Promise<AppendResult & Counts> {
  const store = storeOf(env, resource)
  const key = idempotencyKey
    ? { key: idempotencyKey, digest: (await sha256(body as Bytes)).toHex() }
    : undefined
  try {
    if (body.length > SMALL_BYTES) return await store.appendBody(body, Date.now(), timezone, key)
    // A small body is parsed here in the Worker, which keeps the store's single thread free for writing.
    const batch = toBatch(
      shippedLines(body) ?? splitLines(body),
      Date.now(),
      timezone ? zoneNamed(timezone) : undefined,
    )
    return { ...batch, ...(await store.append(batch, key)) }
  } catch (error) {
    if (isFull(error)) return { ...noCounts(), status: 'full' }
    throw error
  }
}

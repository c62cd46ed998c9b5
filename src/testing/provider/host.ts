// Does for a provider what Cloudflare would: delivers its queue messages, and runs its cron trigger.

import { HOUR, MINUTE, SECOND, sleep } from '../../lib/time.ts'
import type { Provider } from '../../provider.ts'
import type { ProviderEnv } from '../../runtime.ts'
import type { Clock } from './clock.ts'

const LONGEST_STEP = 12 * HOUR
/** How far a stopped clock may move while a change is pending, and how long a running one waits. */
const PATIENCE = HOUR
const REAL_PATIENCE = MINUTE
const MAX_RETRIES = 3
const MAX_ROUNDS = 1000

interface Waiting {
  body: unknown
  dueAt: number
  attempts: number
}

export interface Host<Env> {
  env: ProviderEnv & Env
  context: ExecutionContext
  /** Resolves when nothing is left to do at the present time. */
  finishWork(): Promise<void>
  /** Moves the clock to `end`, or until `isDone`, and does the work that falls due on the way. */
  runUntil(end: number, isDone?: () => Promise<boolean>): Promise<void>
  /** Does the work that falls due until `isDone`, or for as long as a change may take. */
  waitUntil(isDone: () => Promise<boolean>): Promise<void>
}

export function host<Env>(
  provider: Provider<Env>,
  bindings: Env & Pick<ProviderEnv, 'DB'>,
  clock: Clock,
): Host<Env> {
  let waiting: Waiting[] = []
  const background: Promise<unknown>[] = []
  const context = {
    waitUntil: (work: Promise<unknown>): number => background.push(work),
  } as unknown as ExecutionContext

  const put = (body: unknown, { delaySeconds = 0 } = {}, attempts = 1): void => {
    waiting.push({ body, attempts, dueAt: clock.now + delaySeconds * SECOND })
  }
  const queue = {
    send: async (body: unknown, options?: QueueSendOptions): Promise<void> => put(body, options),
    async sendBatch(messages: MessageSendRequest[]): Promise<void> {
      for (const { body } of messages) put(body)
    },
  } as unknown as Queue
  // Rate limiters count on the real clock, and across tests.
  const limiters = { SERVICE_LIMITER: undefined, ANONYMOUS_LIMITER: undefined }
  const env = { ...bindings, ...limiters, RESOURCE_QUEUE: queue, WEBHOOK_QUEUE: queue }

  const messageOf = ({ body, attempts }: Waiting): object => ({
    body,
    attempts,
    ack(): void {},
    retry(options?: QueueRetryOptions): void {
      if (attempts <= MAX_RETRIES) put(body, options, attempts + 1)
    },
  })

  async function finishWork(): Promise<void> {
    for (let round = 0; round < MAX_ROUNDS; round++) {
      while (background.length > 0) await background.shift()
      const due = waiting.filter(({ dueAt }) => dueAt <= clock.now)
      if (due.length === 0) return
      waiting = waiting.filter(({ dueAt }) => dueAt > clock.now)
      const batch = { queue: 'test', messages: due.map(messageOf) } as unknown as MessageBatch
      await provider.queue(batch, env, context)
    }
    throw new Error(`The queue was not empty after ${MAX_ROUNDS} batches.`)
  }

  // A sweep for every minute would make a month take an hour. Most work follows soon after a change, so the steps
  // start short and grow.
  async function runUntil(end: number, isDone = async (): Promise<boolean> => false): Promise<void> {
    await finishWork()
    for (let step = SECOND; clock.now < end && !(await isDone()); step = Math.min(2 * step, LONGEST_STEP)) {
      clock.now = Math.min(clock.now + step, end)
      await sweep()
    }
  }

  async function sweep(): Promise<void> {
    await finishWork()
    await provider.scheduled({} as ScheduledController, env, context)
    await finishWork()
  }

  // A running clock must stay with the real server's, so it really waits.
  async function waitUntil(isDone: () => Promise<boolean>): Promise<void> {
    if (!clock.isRunning) return runUntil(clock.now + PATIENCE, isDone)
    await finishWork()
    for (const end = clock.now + REAL_PATIENCE; clock.now < end && !(await isDone()); await sweep()) {
      await sleep(SECOND / 4)
    }
  }

  return { env, context, finishWork, runUntil, waitUntil }
}

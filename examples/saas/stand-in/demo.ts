// This product's own steps in `npm run demo`.
import assert from 'node:assert/strict'
import { setTimeout as sleep } from 'node:timers/promises'

interface Options {
  /** The extension, as the provider returned it to Fly. */
  extension: { config: { ACME_URL: string; ACME_KEY: string } }
  /** Prints the claim, with a tick unless `check` throws. */
  step(claim: string, check: () => Promise<void>): Promise<void>
}

/** Runs once the extension is ready. The function that it returns runs after the extension is deleted. */
export async function demo({ extension: { config }, step }: Options): Promise<() => Promise<void>> {
  const sendEvent = (): Promise<Response> =>
    fetch(config.ACME_URL, { method: 'POST', headers: { Authorization: `Bearer ${config.ACME_KEY}` } })

  await step('The app sends an event, with the key that the product issued', async () => {
    assert.deepEqual(await (await sendEvent()).json(), { eventsToday: 1 })
  })
  return () =>
    step('Its key no longer works', async () => {
      // `destroy` runs from the queue, a moment after Fly has its answer.
      for (let tries = 0; tries < 100 && (await sendEvent()).status !== 401; tries++) await sleep(200)
      assert.equal((await sendEvent()).status, 401)
    })
}

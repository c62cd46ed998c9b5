// What the manual tells a vendor about `data-live`, on a clock that the test moves.
import { Hono } from 'hono'
import { expect, it } from 'vitest'
import { LIVE_SCRIPT } from '../../src/ui/live-script.ts'
import { eventually, open, textOf } from '../support/chromium.ts'
import { listen } from '../support/process.ts'

const panelAt = (step) =>
  `<main><div id="panel" ${step < 2 ? `data-live="?step=${step + 1}"` : ''}>step ${step}</div></main>`

it('a live element is fetched every two seconds with its query, until it loses the attribute', async () => {
  const app = new Hono().get('/', (c) =>
    c.html(`${panelAt(Number(c.req.query('step') ?? 0))}<script type="module">${LIVE_SCRIPT}</script>`),
  )
  const page = await open('about:blank')
  await page.clock.install({ time: 0 })
  await page.clock.pauseAt(60_000)
  await page.addInitScript(() => {
    const { fetch } = window
    window.fetchedAt = []
    window.fetch = (...args) => window.fetchedAt.push(Date.now()) && fetch(...args)
  })
  await page.goto(await listen(app))

  for (const step of [1, 2]) {
    await page.clock.runFor(2000)
    await eventually(() => textOf(page)).toBe(`step ${step}`)
  }
  await page.clock.runFor(10_000)
  expect(await page.evaluate(() => window.fetchedAt)).toEqual([62_000, 64_000])
})

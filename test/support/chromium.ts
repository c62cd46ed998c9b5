// Real Chromium. SCREENSHOTS=DIR also saves each page as it is checked.
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import axe from 'axe-core'
import { chromium } from 'playwright-core'
import { afterAll, afterEach, expect, onTestFinished } from 'vitest'
import { callProvider, orderFor } from '../../cli/simulator/fly-client.ts'

const executablePath =
  process.env.CHROMIUM ??
  process.env.PATH.split(delimiter)
    .flatMap((directory) =>
      ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(directory, name)),
    )
    .find((path) => existsSync(path))
if (!executablePath) throw new Error('Install Chromium, or set CHROMIUM to its path.')

const browser = await chromium.launch({ executablePath })
afterAll(() => browser.close())

const problems = []
afterEach(() => expect(problems.splice(0)).toEqual([]))
export const eventually = (read) => expect.poll(read, { timeout: 30_000 })
export const click = (page, name) =>
  page
    .getByRole('button', { name })
    .or(page.getByRole('link', { name, exact: true }))
    .click()
export const textOf = (page) => page.locator('main').innerText()

export async function create(context, name, fields) {
  const body = { ...orderFor(context, name), organization_name: 'High Flyers', ...fields }
  return callProvider(context, { method: 'POST', path: '/extensions', body })
}

export async function open(url) {
  const page = await (await browser.newContext()).newPage()
  onTestFinished(() => page.context().close())
  page.on('pageerror', (error) => problems.push(error.message))
  page.on(
    'console',
    (message) => message.text().includes('Content Security Policy') && problems.push(message.text()),
  )
  await page.goto(url)
  return page
}

export async function signIn(url, persona) {
  const page = await open(url)
  await click(page, persona)
  return page
}

/** Checks accessibility and width, light and dark, on a desktop and a phone. */
export async function inspect(page, name) {
  await page.waitForLoadState()
  await page.evaluate(axe.source)
  for (const [device, width] of [
    ['phone', 360],
    ['desktop', 1100],
  ]) {
    await page.setViewportSize({ width, height: 640 })
    for (const colorScheme of ['dark', 'light']) {
      await page.emulateMedia({ colorScheme })
      const { violations } = await page.evaluate(() => window.axe.run({ preload: false }))
      const where = `${name}-${device}-${colorScheme}`
      expect(
        violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
        where,
      ).toEqual([])
      expect(await page.evaluate(() => document.documentElement.scrollWidth), where).toBe(width)
      if (process.env.SCREENSHOTS)
        await page.screenshot({ path: join(process.env.SCREENSHOTS, `${where}.png`), fullPage: true })
    }
  }
}

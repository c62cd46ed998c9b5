// The ordinary things that people do in a browser around a sign-in.
import { afterAll, expect, it } from 'vitest'
import { startThrowawayStack } from '../../cli/dev/stack.ts'
import { click, create, eventually, signIn, textOf } from '../support/chromium.ts'

const { context, stop } = await startThrowawayStack()
afterAll(stop)
const { id } = await create(context, 'orders')
const home = `${context.vars.PUBLIC_URL}/dashboard/resources/${id}`
const heading = (page) => eventually(() => page.locator('h1').innerText())

it('a link with a query lands on that page, and survives a reload', async () => {
  const page = await signIn(`${home}/billing?month=2026-11`, 'A member')
  await heading(page).toBe('orders')
  await page.reload()
  expect(await textOf(page)).toContain('November 2026')
})

it('Back to the consent page, and then either answer, ends on the dashboard', async () => {
  const page = await signIn(home, 'An admin')
  for (const answer of ['An admin', 'Refuse consent']) {
    await page.waitForURL(/dashboard/)
    await page.goBack()
    await click(page, answer)
    await heading(page).toBe('High Flyers')
  }
})

it('two tabs that wait at the consent page both get to their own page', async () => {
  const first = await signIn(home, 'An admin')
  await click(first, 'Sign out')
  await heading(first).toBe('You are signed out')
  const second = await first.context().newPage()
  await first.goto(`${home}/tokens`)
  await second.goto(`${home}/activity`)
  await click(second, 'An admin')
  await second.waitForURL(`${home}/activity`)
  await click(first, 'An admin')
  await first.waitForURL(`${home}/tokens`)
  await second.reload()
  await heading(second).toBe('orders')
})

it("a callback or a form's address from the history opens a page", async () => {
  const page = await signIn(`${home}/settings`, 'An admin')
  await page.getByLabel('to confirm').fill('wrong')
  await click(page, 'Delete extension')
  await page.waitForURL(/delete$/)
  await page.goto(page.url())
  await heading(page).toBe('orders')
  for (const path of [`/callback?code=old&state=${'0'.repeat(32)}`, '/dashboard/sign-out']) {
    await page.goto(context.vars.PUBLIC_URL + path)
    await heading(page).toBe('High Flyers')
  }
})

it('a session from before joining the organization goes through Fly again', async () => {
  const page = await signIn(home, 'An outsider')
  await heading(page).toBe('We could not let you in')
  await page.goto(`${home}/billing`)
  await click(page, 'A member')
  await page.waitForURL(`${home}/billing`)
  await heading(page).toBe('orders')
})

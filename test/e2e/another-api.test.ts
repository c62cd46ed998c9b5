// The guide's steps 3 and 9, followed as written, against an API that answers differently from the stand-in.
import { appendFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Hono } from 'hono'
import { expect, it } from 'vitest'
import { standIn } from '../../examples/saas/stand-in/app.ts'
import { emptyData } from '../../examples/saas/stand-in/data.ts'
import { stayWithinOneMonth } from '../support/calendar.ts'
import { launch, listen } from '../support/process.ts'
import { newProject } from '../support/projects.ts'

await stayWithinOneMonth()

const USAGE_LAG_MS = 3000
const OTHER_STATUS = { 200: 202, 401: 403, 404: 400 }

/** The stand-in's routes, with other statuses, and with usage that shows only some seconds after the use. */
function anotherApi(data, ACME_API_KEY) {
  const product = standIn(data, { ACME_API_KEY, PUBLIC_URL: 'unused', BACKEND_TOKEN: 'unused' })
  const usedAt = new Map()
  return new Hono().all('*', async (c) => {
    const [, used, read] = /^\/events\/(\d+)|(\d+)\/usage$/.exec(c.req.path) ?? []
    if (used) usedAt.set(used, Date.now())
    if (Date.now() - usedAt.get(read) < USAGE_LAG_MS) return c.json([])
    const reply = await product.fetch(c.req.raw)
    return new Response(reply.body, { status: OTHER_STATUS[reply.status] ?? reply.status })
  })
}

it("the saas template's tests pass against another API", { timeout: 240_000 }, async () => {
  const cwd = await newProject('saas')
  const data = emptyData()
  const url = await listen(anotherApi(data, 'staging-key'))
  rmSync(join(cwd, 'stand-in'), { recursive: true })
  writeFileSync(join(cwd, '.dev.vars'), `ACME_API_URL="${url}/api"\nACME_API_KEY="staging-key"\n`)

  const guide = readFileSync('docs/guides/sell-your-api.md', 'utf8')
  const [, diff] = /## 9\..*?```diff\n(.*?)```/s.exec(guide)
  const side = (signs) => diff.replace(new RegExp(`^[^${signs}\n].*\n`, 'gm'), '').replace(/^[-+ ]/gm, '')
  const file = join(cwd, 'test/support.ts')
  const original = readFileSync(file, 'utf8')
  expect(original).toContain(side('- '))
  writeFileSync(file, original.replace(side('- '), side('+ ')))
  const [, tests] = /## 9\..*?```ts\n(.*?)```/s.exec(guide)
  appendFileSync(join(cwd, 'test/month.test.ts'), tests)

  const { status, stdout, stderr } = await launch('npm', ['test', '--', '--no-color'], { cwd }).done
  expect(status, stdout + stderr).toBe(0)
  expect(stdout).toMatch(/Tests +19 passed/)
  expect(data.projects).toEqual([])
})

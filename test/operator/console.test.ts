import { describe, expect, it } from 'vitest'
import manifest from '../../package.json' with { type: 'json' }
import { consoleRoutes } from '../../src/console/routes.ts'
import { brandOf } from '../../src/ui/brand.ts'
import { asOperator, openBrowser, signedIn } from '../support/browser.ts'
import { dump, expectNoTableScans } from '../support/database.ts'
import { settings } from '../support/settings.ts'
import { createWorld, DAY, HOUR, MINUTE } from '../support/world.ts'

const CONSOLE = '/admin/console'
// Taken from the router, so that a new route cannot go untested.
const ROUTES = consoleRoutes(brandOf({}))
  .routes.filter(({ method, path }) => method !== 'ALL' && !path.endsWith('/sign-in'))
  .map(({ method, path }) => [
    method,
    path
      .replace('organizations/:id', 'organizations/acme')
      .replace(/:decision.*/, 'accept')
      .replace(/:\w+|\*/, 'e'),
  ])
const QUERY = 'day=2095-03-10&meter=calls&total=1&amount=5&reason=Wrong&from=small&to=large&like=e'
const ANSWERS = {
  '/e': 303,
  '/jobs/e': 404,
  '/organizations/acme/bill': 302,
  '/organizations/acme/erase': 400,
}
const FORM = { name: 'private-name', id: 'c', amount: '5', reason: 'Outage' }

async function withResource(options) {
  const world = await createWorld(options)
  const { config } = await world.createReady({ id: 'e', name: 'private-name' })
  return { world, config }
}

it("shows the package's version, but only after sign-in", async () => {
  const world = await createWorld()
  expect((await (await asOperator(world)).request('/admin')).text).toContain(`provider ${manifest.version}<`)
  expect((await openBrowser(world).request('/admin')).text).not.toContain(manifest.version)
})

it('covers every page and action', () => expect(new Set(ROUTES.map(String)).size).toBe(50))

describe.each([...new Map(ROUTES.map((route) => [String(route), route])).values()])(
  '%s %s',
  (method, path) => {
    async function refusal(open, headers) {
      const { world } = await withResource()
      const browser = await open(world)
      const before = await dump()
      const reply = await (method === 'GET' ? browser.request(path) : browser.post(path, FORM, headers))
      expect(await dump()).toEqual(before)
      expect(reply.text).not.toMatch(/private-name|Attention|organization_id/)
      return reply.status
    }
    const signedOut = path === '/admin' ? 200 : 401

    it('asks a stranger to sign in', async () => expect(await refusal(openBrowser)).toBe(signedOut))

    it("is not opened by a customer's session, under either cookie's name", async () => {
      const asCustomer = async (world) => {
        const browser = await signedIn(world)
        const [name] = (await asOperator(world)).cookies.keys()
        const [, secret] = [...browser.cookies].find(([key]) => key.includes('session'))
        browser.cookies.set(name, secret)
        return browser
      }
      expect(await refusal(asCustomer)).toBe(signedOut)
    })

    if (method === 'POST') {
      it('is refused from another site', async () => {
        expect(await refusal(asOperator, { Origin: 'https://evil.test' })).toBe(403)
      })

      it.skipIf(path.endsWith('/sign-out'))('is refused with SUPPORT_TOKEN', async () => {
        expect(await refusal((world) => asOperator(world, settings.SUPPORT_TOKEN))).toBe(403)
      })
    } else {
      it('offers no action to SUPPORT_TOKEN', async () => {
        const { world } = await withResource()
        await world.credit(500)
        await world.admin('POST', '/refresh', {})
        const { status, text } = await (await asOperator(world, settings.SUPPORT_TOKEN)).request(
          `${path}?${QUERY}`,
        )
        const isPreview = /(plan|plan-moves|rotations|usage-corrections|credits|charges|erase)$/.test(path)
        expect(status).toBe(isPreview ? 403 : (ANSWERS[path.slice(CONSOLE.length)] ?? 200))
        expect(text.match(/<form[^>]* action="(?![^"]*sign-out)[^"]*"/g)).toBeNull()
      })

      it('shows no secret, and is neither cached nor framed', async () => {
        const { world, config } = await withResource()
        const { status, text, headers } = await (await asOperator(world)).request(`${path}?${QUERY}`)
        expect(status).toBe(ANSWERS[path.slice(CONSOLE.length)] ?? 200)
        for (const secret of [config.FAKE_KEY, 'root-', settings.ADMIN_TOKEN])
          expect(text).not.toContain(secret)
        expect(headers.get('Cache-Control')).toBe('no-store')
        if (text.includes('<html'))
          expect(headers.get('Content-Security-Policy')).toContain("frame-ancestors 'none'")
      })
    }
  },
)

describe('the session', () => {
  const isOpen = async (browser) => (await browser.request(`${CONSOLE}/search`)).status === 200

  it.each(['', 'wrong', settings.FLY_SHARED_SECRET])('does not begin with %j', async (token) => {
    expect(await isOpen(await asOperator(await createWorld(), token))).toBe(false)
  })

  it('begins with a token that was pasted with spaces, and lasts an hour', async () => {
    const world = await createWorld()
    const browser = await asOperator(world, ` ${settings.ADMIN_TOKEN}\n`)
    world.jump(HOUR - 1)
    expect(await isOpen(browser)).toBe(true)
    world.jump(2)
    expect(await isOpen(browser)).toBe(false)
  })

  it('outlives a new token, and ends when its own is rotated out', async () => {
    const world = await createWorld()
    const browser = await asOperator(world)
    const deploy = (tokens) => {
      world.env.ADMIN_TOKEN = tokens
      world.provider = world.otherIsolate()
    }
    deploy(`${'n'.repeat(40)} ${settings.ADMIN_TOKEN}`)
    expect(await isOpen(browser)).toBe(true)
    deploy('n'.repeat(40))
    expect(await isOpen(browser)).toBe(false)
  })

  it('is over after signing out, also for a copy of its cookie', async () => {
    const world = await createWorld()
    const browser = await asOperator(world)
    const cookies = new Map(browser.cookies)
    await browser.post(`${CONSOLE}/sign-out`)
    expect(await isOpen(Object.assign(browser, { cookies }))).toBe(false)
  })

  it("opens neither the API nor a customer's pages", async () => {
    const browser = await asOperator((await withResource()).world)
    expect((await browser.request('/admin/status')).status).toBe(401)
    expect((await browser.request('/dashboard/resources/e/credentials')).status).toBe(302)
  })
})

describe('what needs attention', () => {
  const sectionsOf = async (world) => {
    const { text } = await (await asOperator(world)).request('/admin')
    return [...text.matchAll(/<h2>(.*?)<\/h2>/g)].map(([, title]) => title)
  }

  it('is nothing when all is well', async () => {
    const { world } = await withResource()
    await world.run(DAY)
    expect(await sectionsOf(world)).toEqual([])
    await expectNoTableScans()
  })

  it('is a failed resource, until its retry works', async () => {
    const { world } = await withResource()
    const { converge } = world.backend
    world.backend.converge = async () => ({ status: 'error', message: 'No room.' })
    await world.refresh('e')
    expect(await sectionsOf(world)).toEqual(['Failed (1)'])
    world.backend.converge = converge
    await (await asOperator(world)).post(`${CONSOLE}/resources/e/retry`)
    await world.drain()
    expect(await sectionsOf(world)).toEqual([])
  })

  it('is work that the queue has not done', async () => {
    const world = await createWorld()
    await world.create()
    world.jump(6 * MINUTE)
    expect(await sectionsOf(world)).toEqual(['Overdue (1)'])
  })

  it('is a resource that cannot be destroyed', async () => {
    const { world } = await withResource()
    world.backend.destroy = () => Promise.reject(new Error('down'))
    await world.fly('DELETE', '/extensions/e')
    await world.run(2 * HOUR)
    expect(await sectionsOf(world)).toEqual(['Backend errors (1)', 'Stuck (1)'])
  })

  it('is a resource that Fly does not know, and its webhook', async () => {
    const world = await createWorld()
    world.answerWebhook = ({ body }) =>
      new Response(null, { status: body.resource_id === 'lost' ? 404 : 200 })
    await world.createReady({ id: 'lost' })
    await world.createReady({ id: 'known', organization_id: 'rival' })
    await world.run(4 * DAY)
    expect(await sectionsOf(world)).toEqual(['Orphaned (1)', 'Failed webhooks (1)'])
  })
})

it('finds a resource by the start of its name, as people type it', async () => {
  const { world } = await withResource()
  const browser = await asOperator(world)
  const finds = async (q) =>
    (await browser.request(`${CONSOLE}/search?${new URLSearchParams({ q })}`)).text.includes('/resources/e"')
  for (const q of ['e', 'acme', 'priv', ' Private-Name ']) expect(await finds(q), q).toBe(true)
  for (const q of ['%', 'name', "' OR 1 --"]) expect(await finds(q), q).toBe(false)
})

it.each([
  ['the API', (world) => world.admin('DELETE', '/resources/e')],
  ['the console', async (world) => (await asOperator(world)).post(`${CONSOLE}/resources/e/delete`, FORM)],
])('deleting through %s tells Fly, destroys, and is on the timeline', async (_name, remove) => {
  const { world } = await withResource()
  await remove(world)
  await world.cleanUp()
  expect([world.announced('e').at(-1), world.backend.held.size]).toEqual(['resource.deleted', 0])
  const { activity } = (await world.admin('GET', '/resources/e')).body
  expect(activity).toContainEqual(expect.objectContaining({ actor: expect.stringMatching(/operator/i) }))
  expect((await world.admin('DELETE', '/resources/nothing')).status).toBe(404)
})

it('deleting in the console needs the name', async () => {
  const { world } = await withResource()
  const reply = await (await asOperator(world)).post(`${CONSOLE}/resources/e/delete`, { name: 'other' })
  expect([reply.status, (await world.get('e')).status]).toEqual([400, 'ready'])
})

it('a credit form that is sent twice gives one credit, and a mistyped one keeps its text', async () => {
  const { world } = await withResource()
  const browser = await asOperator(world)
  const give = (fields) => browser.post(`${CONSOLE}/organizations/acme/credits`, { ...FORM, ...fields })
  expect(await give({ amount: 'five', reason: '<b>' })).toMatchObject({
    status: 400,
    text: expect.stringMatching(/in dollars.*"five".*"&lt;b&gt;"/s),
  })
  expect([(await give()).status, (await give()).status]).toEqual([303, 303])
  expect((await world.bill()).creditRemaining).toBe(500)
})

// The management API: what the backend calls.
import { type Context, Hono } from 'hono'
import { bearerAuth } from 'hono/bearer-auth'
import { HTTPException } from 'hono/http-exception'
import * as z from 'zod'
import { type Data, PLANS, type Project, type Team } from './data.ts'

const LINK_MS = 60_000

const contact = { name: z.string().optional(), email: z.string().optional() }
const plan = z.enum(PLANS)
const bodies = {
  team: z.object({ externalId: z.string(), ...contact }),
  user: z.object({ id: z.string(), role: z.enum(['admin', 'member']), ...contact }),
  project: z.object({ externalId: z.string(), teamId: z.number(), name: z.string(), plan }),
  change: z.object({ plan, suspension: z.string().nullable(), isPaused: z.boolean() }).partial(),
  visit: z.object({ teamId: z.number(), userId: z.string(), projectId: z.number().optional() }),
}

async function read<Body>(c: Context, schema: z.ZodType<Body>): Promise<Body> {
  const result = schema.safeParse(await c.req.json().catch(() => undefined))
  if (!result.success) throw new HTTPException(400, { message: z.prettifyError(result.error) })
  return result.data
}

function byId<Item extends { id: number }>(items: Item[], id: string | number): Item {
  const item = items.find((item) => item.id === Number(id))
  if (!item) throw new HTTPException(404, { message: 'Not found' })
  return item
}

function shown(c: Context, { id, name, plan, suspension, isPaused, keys }: Project): object {
  const url = new URL(`/events/${id}`, c.req.url).href
  return { id, name, plan, suspension, isPaused, url, keyIds: keys.map((key) => key.id) }
}

export const apiRoutes = (data: Data, apiKey: string): Hono =>
  new Hono()
    .use(bearerAuth({ token: apiKey }))
    .put('/teams', async (c) => {
      const body = await read(c, bodies.team)
      const known = data.teams.find(({ externalId }) => externalId === body.externalId)
      if (known) return c.json(Object.assign(known, body))
      const team: Team = { ...body, id: ++data.lastId, users: [] }
      data.teams.push(team)
      return c.json(team, 201)
    })
    .put('/teams/:id/users', async (c) => {
      const user = await read(c, bodies.user)
      const { users } = byId(data.teams, c.req.param('id'))
      const known = users.find(({ id }) => id === user.id)
      if (known) return c.json(Object.assign(known, user))
      users.push(user)
      return c.json(user, 201)
    })
    .post('/login-links', async (c) => {
      const visit = await read(c, bodies.visit)
      const token = crypto.randomUUID()
      data.loginLinks = data.loginLinks.filter(({ expiresAt }) => expiresAt > Date.now())
      data.loginLinks.push({ ...visit, token, expiresAt: Date.now() + LINK_MS })
      return c.json({ url: new URL(`/login/${token}`, c.req.url).href }, 201)
    })
    .get('/projects', (c) => {
      const found = data.projects.filter(({ externalId }) => externalId === c.req.query('externalId'))
      return c.json(found.map((project) => shown(c, project)))
    })
    .post('/projects', async (c) => {
      const body = await read(c, bodies.project)
      if (data.projects.some(({ name }) => name === body.name)) return c.text('That name is taken', 409)
      const project: Project = { ...body, id: ++data.lastId, suspension: null, keys: [], eventsByDay: {} }
      data.projects.push(project)
      return c.json(shown(c, project), 201)
    })
    .patch('/projects/:id', async (c) => {
      const change = await read(c, bodies.change)
      return c.json(shown(c, Object.assign(byId(data.projects, c.req.param('id')), change)))
    })
    .delete('/projects/:id', (c) => {
      data.projects = data.projects.filter(({ id }) => id !== Number(c.req.param('id')))
      return c.json({})
    })
    .post('/projects/:id/keys', (c) => {
      const key = { id: ++data.lastId, secret: `acme_${crypto.randomUUID()}` }
      byId(data.projects, c.req.param('id')).keys.push(key)
      return c.json(key, 201)
    })
    .delete('/projects/:id/keys/:keyId', (c) => {
      const project = byId(data.projects, c.req.param('id'))
      project.keys = project.keys.filter(({ id }) => id !== Number(c.req.param('keyId')))
      return c.json({})
    })
    .get('/projects/:id/usage', (c) => {
      const { eventsByDay } = byId(data.projects, c.req.param('id'))
      const days = Object.entries(eventsByDay).map(([day, events]) => ({ day, events }))
      return c.json(days.filter(({ day }) => day >= (c.req.query('since') ?? '')))
    })

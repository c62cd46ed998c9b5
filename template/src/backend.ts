import type { Backend, Outcome, ServiceEnv } from 'fly-extension-provider'
import { Hono } from 'hono'
import { bodyLimit } from 'hono/body-limit'
import { HTTPException } from 'hono/http-exception'

export interface Env {
  FLAGS: KVNamespace
}

/** KV takes one write a second for each key, so a write that comes too soon waits for its turn. */
async function save({ FLAGS }: Env, key: string, value: string): Promise<void> {
  for (let tries = 0; tries < 3; tries++) {
    if (tries > 0) await scheduler.wait(1000)
    try {
      return await FLAGS.put(key, value)
    } catch (error) {
      if (!String(error).includes('429')) throw error
    }
  }
  throw new HTTPException(429, { message: 'Flags can change once a second. Try again.' })
}

/** Sells one small document of feature flags per resource. */
export const backend: Backend<Env> = {
  plans: { basic: { label: 'Basic', monthlyCents: 300, prorateIncluded: true } },
  requires: ['FLAGS'],

  // The app gets these at once, before the resource exists.
  credentials: async (_spec, { serviceUrl, mintToken }) => ({
    config: { FLAGS_URL: `${serviceUrl}/flags`, FLAGS_TOKEN: await mintToken('FLAGS_TOKEN') },
  }),

  // Runs after every change, and may run twice. It leaves the flags alone, since KV may not show them yet.
  async converge({ id, name, organizationId }, { env }): Promise<Outcome> {
    await save(env, `${id}/owner`, `${name} of ${organizationId}`)
    return { status: 'ready' }
  },

  async destroy({ id }, { env }): Promise<void> {
    await env.FLAGS.delete(id)
    await env.FLAGS.delete(`${id}/owner`)
  },

  routes: (guard) =>
    new Hono<ServiceEnv<Env>>()
      .get('/flags', guard({ command: 'flags read', action: 'r' }), async (c) =>
        c.text((await c.env.FLAGS.get(c.var.resource.id)) ?? ''),
      )
      .put(
        '/flags',
        guard({ command: 'flags write', action: 'w' }),
        bodyLimit({ maxSize: 65_536 }),
        async (c) => {
          await save(c.env, c.var.resource.id, await c.req.text())
          return c.body(null, 204)
        },
      ),
}

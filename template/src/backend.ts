import type { Backend, Outcome, ServiceEnv } from 'fly-extension-provider'
import { Hono } from 'hono'
import { bodyLimit } from 'hono/body-limit'

export interface Env {
  FLAGS: KVNamespace
}

/** Sells one small document of feature flags per resource. */
export const backend: Backend<Env> = {
  plans: { basic: { label: 'Basic', monthlyCents: 300, prorateIncluded: true } },
  requires: ['FLAGS'],

  // The app gets these at once, before the resource exists.
  credentials: async (_spec, { serviceUrl, mintToken }) => ({
    config: { FLAGS_URL: `${serviceUrl}/flags`, FLAGS_TOKEN: await mintToken('FLAGS_TOKEN') },
  }),

  // Runs after every change, and may run twice, so check what exists before you create anything.
  async converge({ id }, { env }): Promise<Outcome> {
    if ((await env.FLAGS.get(id)) === null) await env.FLAGS.put(id, '')
    return { status: 'ready' }
  },

  destroy: ({ id }, { env }) => env.FLAGS.delete(id),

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
          await c.env.FLAGS.put(c.var.resource.id, await c.req.text())
          return c.body(null, 204)
        },
      ),
}

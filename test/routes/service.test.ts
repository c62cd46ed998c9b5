import { Hono } from 'hono'
import { expect, it } from 'vitest'
import * as z from 'zod'
import { describeRoute, validate } from '../../src/public.ts'
import { fakeBackend } from '../support/fake-backend.ts'
import { createWorld } from '../support/world.ts'

it("a backend's route validates and describes itself with the public entry and ordinary zod", async () => {
  const flag = z.object({ name: z.string(), on: z.boolean() })
  const backend = fakeBackend({
    usage: undefined,
    credentials: async (_spec, { serviceUrl, mintToken }) => ({
      config: { URL: `${serviceUrl}/flag`, TOKEN: await mintToken('TOKEN') },
    }),
    routes: (guard) =>
      new Hono().put(
        '/flag',
        guard({ command: 'flag write', action: 'w' }),
        describeRoute('Set a flag', flag),
        validate('json', flag),
        (c) => c.json(c.req.valid('json')),
      ),
  })
  const world = await createWorld({ backend })
  const { config } = await world.createReady()
  const put = async (body) =>
    (await world.fetch(config.URL, { method: 'PUT', headers: { Authorization: config.TOKEN }, body })).body

  expect(await put('\uFEFF{"name":"beta","on":true}')).toEqual({ name: 'beta', on: true })
  expect(await put('{"on":1}')).toEqual({ status: 400, error: 'name is required; on must be a boolean.' })
  expect((await put(' '.repeat(300_000))).status).toBe(413)
  const { summary, requestBody } = (await world.fetch('/openapi.json')).body.paths[
    '/service/{resourceId}/flag'
  ].put
  expect([summary, requestBody.content['application/json'].schema.required]).toEqual([
    'Set a flag',
    ['name', 'on'],
  ])
})

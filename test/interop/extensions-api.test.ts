// Real replies and webhooks of the running provider, and the simulator's own messages, against the spec.
import { readFileSync } from 'node:fs'
import { Ajv2020 } from 'ajv/dist/2020.js'
import addFormats from 'ajv-formats'
import { afterAll, expect, it } from 'vitest'
import { parse } from 'yaml'
import { startThrowawayStack } from '../../cli/dev/stack.ts'
import { send } from '../../cli/http.ts'
import { eventRequest, flyRequest, orderFor } from '../../cli/simulator/fly-client.ts'

const spec = parse(readFileSync(`${process.env.INTEROP_DATA}/extensions-api.openapi.yml`, 'utf8'))
const ajv = addFormats(new Ajv2020({ strict: false })).addSchema(spec, 'spec')
const errorsOf = (schema, value) => (ajv.validate(`spec${schema.$ref}`, value) ? [] : ajv.errors)
const schemaOf = (part) => part.content?.['application/json'].schema

const stack = await startThrowawayStack({ dialect: 'spec' })
afterAll(stack.stop)

it('the validator can fail', () => {
  expect(
    errorsOf({ $ref: '#/components/schemas/ProvisionResponse' }, { id: 'e', config: { PORT: 1 } }),
  ).toHaveLength(1)
})

it.each(['spec', 'reference'])(
  'every reply that the spec lists, and every webhook, is valid in the %s dialect',
  async (dialect) => {
    const context = { ...stack.context, dialect }
    const order = orderFor(context, 'interop')
    const seen = []
    async function exchange(route, request, status) {
      const operation = spec.paths[route][request.method.toLowerCase()]
      const reply = await send(request)
      expect(reply.status).toBe(status)
      const listed = operation.responses[status]
      const schema = schemaOf(spec.components.responses[listed.$ref?.split('/').pop()] ?? listed)
      if (schema) expect(errorsOf(schema, reply.body)).toEqual([])
      const isSpecRequest = dialect === 'spec' && status === 200 && operation.requestBody
      if (isSpecRequest)
        expect(errorsOf(schemaOf(operation.requestBody), JSON.parse(request.body))).toEqual([])
      seen.push(`${operation.operationId} ${status}`)
    }
    const call = (method, route, status, body) => {
      const path = route.replace('{extension_id}', status === 404 ? 'unknown' : order.id)
      const sent = status === 400 ? { ...body, name: 7 } : body
      return exchange(
        route,
        flyRequest(context, { method, path, body: sent, secret: status === 401 ? 'wrong' : undefined }),
        status,
      )
    }
    const webhooks = () => stack.simulator.webhooks.filter(({ body }) => body.resource_id === order.id)
    const announced = (count) => expect.poll(webhooks, { timeout: 30_000 }).toHaveLength(count)

    const ONE = '/extensions/{extension_id}'
    for (const status of [400, 401, 200]) await call('POST', '/extensions', status, order)
    await announced(1)
    for (const status of [200, 401, 404]) await call('GET', ONE, status)
    for (const status of [400, 401, 404, 200]) await call('PATCH', ONE, status, { ...order, name: 'renamed' })
    await announced(2)
    for (const status of [302, 401, 404]) await call('GET', `${ONE}/sso`, status)
    const event = eventRequest(context, { machineId: 'm', status: 'started' })
    await exchange('/extensions/events', event, 200)
    await exchange('/extensions/events', { ...event, body: '{}' }, 401)
    for (const status of [401, 404, 200]) await call('DELETE', ONE, status)
    await announced(3)

    const listed = Object.entries(spec.paths)
      .filter(([route]) => route.startsWith('/extensions'))
      .flatMap(([, operations]) => Object.values(operations))
      .flatMap(({ operationId, responses }) =>
        Object.keys(responses).map((status) => `${operationId} ${status}`),
      )
    expect(seen.sort()).toEqual(listed.sort())
    const webhookSchema = schemaOf(spec.paths['/api/hooks/extensions/{provider_name}'].post.requestBody)
    for (const { body, problem } of webhooks()) {
      expect([
        problem,
        errorsOf(webhookSchema, body),
        errorsOf({ $ref: '#/components/schemas/ExtensionResource' }, body.resource),
      ]).toEqual([undefined, [], []])
    }
  },
)

import { Validator } from '@seriousme/openapi-schema-validator'
import { Ajv2020 } from 'ajv/dist/2020.js'
import { afterAll, expect, it } from 'vitest'
import { customerApi } from '../../cli/customer.ts'
import { startThrowawayStack } from '../../cli/dev/stack.ts'
import { fetchJson } from '../../cli/http.ts'
import { callProvider, orderFor, waitUntilReady } from '../../cli/simulator/fly-client.ts'

const { context, stop } = await startThrowawayStack()
afterAll(stop)
const document = await fetchJson({ url: `${context.vars.PUBLIC_URL}/openapi.json` })
const isValid = (part, value) =>
  new Ajv2020({ strict: false }).validate(part.content['application/json'].schema, value)

it("is valid OpenAPI 3.1, and has the backend's routes and their parameters", async () => {
  const validator = new Validator()
  expect([await validator.validate(structuredClone(document)), validator.version]).toEqual([
    { valid: true },
    '3.1',
  ])
  const { security, parameters } = document.paths['/service/{resourceId}/logs'].get
  expect(security).toEqual([{ token: [] }])
  expect(parameters).toContainEqual({
    name: 'q',
    in: 'query',
    schema: expect.objectContaining({ type: 'string', maxLength: 1000 }),
  })
})

it('describes real requests and replies', async () => {
  const order = orderFor(context, 'described')
  const { post } = document.paths['/extensions']
  expect(
    [order, { ...order, id: undefined }, { ...order, read_regions: 'mad' }].map((body) =>
      isValid(post.requestBody, body),
    ),
  ).toEqual([true, false, false])
  const created = await callProvider(context, { method: 'POST', path: '/extensions', body: order })
  const ready = await waitUntilReady(context, order.id, 100)
  const logs = { url: created.config.LOGS_URL, headers: { Authorization: created.config.LOGS_TOKEN } }
  const api = await customerApi(context)
  for (const [path, method, status, reply] of [
    ['/extensions', 'post', 200, created],
    ['/extensions/{resourceId}', 'get', 200, ready],
    [
      '/service/{resourceId}/logs',
      'post',
      200,
      await fetchJson({ ...logs, method: 'POST', body: '{"msg":"a","b":1}' }),
    ],
    ['/service/{resourceId}/logs', 'get', 200, await fetchJson(logs)],
    ['/v1/organizations/{organizationId}/billing', 'get', 200, await api.call('GET', '/billing')],
    ['/v1/organizations/{organizationId}/resources', 'get', 200, await api.call('GET', '/resources')],
    [
      '/v1/organizations/{organizationId}/tokens',
      'post',
      201,
      await api.call('POST', '/tokens', { kind: 'org' }),
    ],
  ]) {
    const described = document.paths[path][method].responses[status]
    expect([isValid(described, reply), isValid(described, {})], path).toEqual([true, false])
  }
})

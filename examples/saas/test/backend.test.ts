import { Refusal } from 'fly-extension-provider'
import { backendContract } from 'fly-extension-provider/testing'
import { afterEach, describe, expect, it } from 'vitest'
import { findProject } from '../src/api.ts'
import { backend } from '../src/backend.ts'
import { changeProject, env, inventory, sendEvent } from './support.ts'

const works = async (config) => (await sendEvent(config)).ok

describe('the contract', () => {
  const options = { env, inventory, works, use: ({ config }) => sendEvent(config) }
  for (const { name, run } of backendContract(backend, options)) it(name, run)
})

const context = { env, customer: { organization: { id: 'test' }, user: { id: 'test', role: 'admin' } } }

const ordered = []
afterEach(() => Promise.all(ordered.splice(0).map((resource) => backend.destroy(resource, context))))

function order(name = `test-${crypto.randomUUID()}`) {
  const resource = { id: crypto.randomUUID(), name, plan: 'starter', retiringSecrets: [] }
  ordered.push(resource)
  return resource
}

async function create(resource = order()) {
  return { ...resource, ...(await backend.create(resource, context)) }
}

it('refuses a name that is taken, and the clean-up spares its owner', async () => {
  const owner = await create()
  const latecomer = order(owner.name)
  await expect(create(latecomer)).rejects.toBeInstanceOf(Refusal)
  await backend.destroy(latecomer, context)
  expect(await works(owner.config)).toBe(true)
})

it("reports the console's plan, unless Fly has asked for one", async () => {
  const resource = await create()
  await changeProject(resource, 'PATCH', { plan: 'pro' })
  expect(await backend.converge(resource, context)).toMatchObject({ status: 'ready', plan: 'pro' })
  await backend.converge({ ...resource, isPlanRequested: true }, context)
  expect(await findProject(context, resource.id)).toMatchObject({ plan: 'starter' })
})

it('reports a suspension, its end, and a deletion', async () => {
  const resource = await create()
  await changeProject(resource, 'PATCH', { suspension: 'Too many events.' })
  expect(await backend.converge(resource, context)).toMatchObject({
    status: 'suspended',
    message: 'Too many events.',
  })
  await changeProject(resource, 'PATCH', { suspension: null })
  expect(await backend.converge(resource, context)).toMatchObject({ status: 'ready' })
  await changeProject(resource, 'DELETE')
  expect(await backend.converge(resource, context)).toEqual({ status: 'gone' })
})

it('never takes an API that fails for a project that is gone', async () => {
  const resource = await create()
  for (const mistake of [{ ACME_API_KEY: 'wrong' }, { ACME_API_URL: `${env.ACME_API_URL}/wrong` }]) {
    const converging = backend.converge(resource, { ...context, env: { ...env, ...mistake } })
    await expect(converging).rejects.toThrow()
  }
})

it('ends the key of a lost rotation, but never one newer than the step knows', async () => {
  const resource = await create()
  const [lost, stored] = [await backend.rotate(resource, context), await backend.rotate(resource, context)]
  const whichWork = () => Promise.all([resource, lost, stored].map(({ config }) => works(config)))
  await backend.converge(resource, context)
  expect(await whichWork()).toEqual([true, true, true])
  await backend.converge({ ...resource, ...stored, retiringSecrets: [resource.secrets] }, context)
  expect(await whichWork()).toEqual([true, false, true])
})

// All that the tests know of the API behind the backend. Fit this file to yours.
import { env as bindings } from 'cloudflare:workers'
import { call, findProject } from '../src/api.ts'
import { useStandIn } from '../stand-in/testing.ts'

export const env = { ...bindings, ...useStandIn() }

/** Uses the product, as a customer's app would. */
export const sendEvent = ({ ACME_URL, ACME_KEY }) =>
  fetch(ACME_URL, { method: 'POST', headers: { Authorization: `Bearer ${ACME_KEY}` } })

/** Lists every project of a resource, so that the contract can see one that was made twice. */
export const inventory = ({ id }) => call({ env }, 'GET', `/projects?externalId=${id}`)

/** Changes or deletes a project, as your console would. */
export async function changeProject({ id }, method, change?) {
  const project = await findProject({ env }, id)
  await call({ env }, method, `/projects/${project.id}`, change)
}

// A client for the product's own API. Change it to fit yours.
import { OperatorFault, RetryLater } from 'fly-extension-provider'

export interface Env {
  ACME_API_URL: string
  ACME_API_KEY: string
}

export interface Project {
  id: number
  name: string
  plan: string
  /** Where the customer's app sends its events. */
  url: string
  /** A newer key has a higher id. */
  keyIds: number[]
  /** Why it is suspended, if it is. */
  suspension: string | null
  /** It refuses events, because its team is at its spending limit or the operator has suspended it. */
  isPaused?: boolean
}

export interface Caller {
  env: Env
  signal?: AbortSignal
}

/** The API's 409. */
export class Conflict extends Error {}

export async function call<Reply>(
  { env, signal }: Caller,
  method: string,
  path: string,
  body?: object,
): Promise<Reply> {
  const response = await fetch(env.ACME_API_URL + path, {
    method,
    headers: { Authorization: `Bearer ${env.ACME_API_KEY}`, 'Content-Type': 'application/json' },
    body: JSON.stringify(body),
    signal,
  })
  if (response.ok) return response.json()
  const problem = `${method} ${path} answered ${response.status}`
  if (response.status === 401) throw new OperatorFault(`${problem}: check ACME_API_KEY`)
  if (response.status === 409) throw new Conflict(problem)
  if (response.status === 429) throw new RetryLater(problem, 30)
  throw new Error(problem)
}

/** Finds a project by Fly's id, since a name may be another customer's. Throws if the API call fails. */
export async function findProject(caller: Caller, resourceId: string): Promise<Project | undefined> {
  const query = new URLSearchParams({ externalId: resourceId })
  const [project] = await call<Project[]>(caller, 'GET', `/projects?${query}`)
  return project
}

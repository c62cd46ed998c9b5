// The backend's part in a POST: it chooses credentials, or creates the resource and is issued them.

import { label } from '../../lib/fields.ts'
import { unavailable } from '../../lib/http-errors.ts'
import { TIMED_OUT, within } from '../../lib/time.ts'
import type { AnyBackend, Created, Resource } from '../../model/backend.ts'
import { isIssuing } from '../../model/backend.ts'
import type { ResourceRecord } from '../../model/record.ts'
import type { Runtime } from '../../runtime.ts'
import type { Issued } from '../credentials/issue.ts'
import { issueCredentials } from '../credentials/issue.ts'
import { callInRequest, reportRequestError } from '../errors/call-in-request.ts'
import { emptySecrets, openResource, secretValuesOf } from '../open-resource.ts'
import { phaseOf } from '../phase.ts'
import type { Post } from './post.ts'
import { backendTimeLeft } from './post.ts'
import { rollBackAfter } from './store.ts'

/** Whether the backend has work with effects that must succeed before Fly gets its reply. */
export const createsInPost = (backend: AnyBackend): boolean => isIssuing(backend) || !!backend.requiresReserve

/** For a backend with `create`, these are empty. `leftOver` is the row of an earlier POST that failed. */
export async function chooseCredentials(
  runtime: Runtime,
  { spec, actor, customer }: Post,
  leftOver: ResourceRecord | undefined,
): Promise<Issued<Created>> {
  const { backend, env, log } = runtime
  if (isIssuing(backend)) return { given: { config: {} }, secrets: emptySecrets(spec), tokens: [] }

  // What the earlier POST made may not be destroyed yet. It then gets new credentials, as at a rotation.
  const mayStillExist = leftOver && phaseOf(leftOver).name !== 'rolledBack'
  const current = mayStillExist ? (await openResource(runtime, leftOver)).resource : undefined
  const subject = { ...spec, secretValues: current && secretValuesOf(current) }
  const issued = await callInRequest(runtime, 'credentials', subject, () =>
    issueCredentials(runtime, spec, actor, (access) =>
      backend.credentials(spec, { env, log, customer, current, ...access }),
    ),
  )
  const { config, flyAppName } = issued.given
  return { ...issued, given: { config, flyAppName: current?.flyAppName ?? flyAppName } }
}

/** Runs `create`, or a required `reserve`, under the POST's lease. After a failure, the reconciler cleans up. */
export async function createInBackend(
  runtime: Runtime,
  post: Post,
  creating: ResourceRecord,
  chosen: Issued<Created>,
): Promise<Issued<Created>> {
  const creation = callBackend(runtime, post, creating, chosen)
  const ending = Promise.allSettled([creation])
  if ((await within(backendTimeLeft(post), ending)) === TIMED_OUT) {
    // The lease is kept until the call ends, so that neither `destroy` nor another `create` runs beside it.
    const rollBack = ending.then(([end]) =>
      rollBackAfter(runtime, creating, end.status === 'rejected' ? end.reason : undefined),
    )
    runtime.background('creation', rollBack)
    const member = isIssuing(runtime.backend) ? 'create' : 'reserve'
    reportRequestError(runtime, member, post.spec, new Error('it did not return within 3.5 seconds'))
    throw unavailable('The provider is slow right now. Try again.', 'create timed out')
  }
  try {
    return await creation
  } catch (error) {
    await rollBackAfter(runtime, creating, error)
    throw error
  }
}

async function callBackend(
  runtime: Runtime,
  { spec, actor, customer, signal }: Post,
  creating: ResourceRecord,
  chosen: Issued<Created>,
): Promise<Issued<Created>> {
  const { backend, env } = runtime
  const resource: Resource = { ...(await openResource(runtime, creating)).resource, status: 'pending' }
  const secretValues = secretValuesOf(resource)
  const log = runtime.log.with({ resource_id: spec.id }, secretValues)
  const context = { env, log, signal, customer }
  signal.throwIfAborted()
  const subject = { ...spec, secretValues }
  if (!isIssuing(backend)) {
    await callInRequest(runtime, 'reserve', subject, () => backend.reserve?.(resource, context))
    return chosen
  }
  return callInRequest(runtime, 'create', subject, async () => {
    const issued = await issueCredentials(runtime, spec, actor, (access) =>
      backend.create(resource, { ...context, ...access }),
    )
    return { ...issued, given: { ...issued.given, name: checkName(issued.given.name ?? spec.name) } }
  })
}

function checkName(given: string): string {
  const name = label.safeParse(given).data
  if (name) return name
  throw new TypeError('the name from create must be 1 to 255 characters, with no control characters')
}

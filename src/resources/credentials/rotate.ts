import { findLiveResource } from '../../db/resource-lookup-sql.ts'
import { badRequest } from '../../lib/http-errors.ts'
import type { Backend } from '../../model/backend.ts'
import { isIssuing } from '../../model/backend.ts'
import type { Requester } from '../../model/order.ts'
import type { Rotation } from '../../model/record.ts'
import { noSuchExtension } from '../../model/refusals.ts'
import type { Runtime } from '../../runtime.ts'
import { changeResource } from '../changes/change.ts'
import { callInRequest } from '../errors/call-in-request.ts'
import { transition } from '../lifecycle/transition.ts'
import { openResource, secretValuesOf, specOf } from '../open-resource.ts'
import { wakeResource } from '../resource-sql.ts'
import { issueCredentials } from './issue.ts'
import { assertRoomForOverlap, replaceCredentials } from './overlap.ts'

/**
 * Issues a new config. With `overlap`, the old config works for one more day; without it, all old ones end.
 * If the backend has `rotate`, this only stores the request, and the next reconcile carries it out.
 */
export async function rotateCredentials(
  runtime: Runtime,
  id: string,
  requester: Requester,
  { overlap }: { overlap: boolean },
): Promise<void> {
  const { backend } = runtime
  if (backend.rotate) {
    return requestRotation(runtime, id, { version: 1, overlap, actor: requester.actor, askedAt: Date.now() })
  }
  if (isIssuing(backend)) throw badRequest("This extension's credentials cannot be rotated here.")
  await chooseNewCredentials(runtime, backend, id, requester, overlap)
}

/** `credentials` has no effects, so a result that is not stored is simply lost. */
async function chooseNewCredentials(
  runtime: Runtime,
  backend: Backend,
  id: string,
  requester: Requester,
  overlap: boolean,
): Promise<void> {
  const { env, log } = runtime
  await changeResource(runtime, id, requester, async (opened, customer) => {
    if (overlap) assertRoomForOverlap(opened.secrets)
    const spec = specOf(opened.record, opened.resource.options)
    const subject = { ...spec, secretValues: secretValuesOf(opened.resource) }
    const issued = await callInRequest(runtime, 'credentials', subject, () =>
      issueCredentials(runtime, spec, requester.actor, (access) =>
        backend.credentials(spec, { env, log, customer, current: opened.resource, ...access }),
      ),
    )
    return replaceCredentials(runtime, opened, issued, overlap)
  })
}

/** `rotate` has effects. With the request stored first, the reconciler finishes a rotation that is cut short. */
async function requestRotation(runtime: Runtime, id: string, rotation: Rotation): Promise<void> {
  const record = await runtime.db.first(findLiveResource(id))
  if (!record) throw noSuchExtension()
  if (rotation.overlap) assertRoomForOverlap((await openResource(runtime, record)).secrets)
  // Asking again for a rotation that is waiting for its next try changes nothing, but has it tried now.
  const statements = [wakeResource(id, rotation.askedAt)]
  await transition(runtime, record, { events: [{ type: 'rotationAsked', rotation }], statements })
}

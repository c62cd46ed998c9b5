import { findLiveResource } from '../../db/resource-lookup-sql.ts'
import { badRequest } from '../../lib/http-errors.ts'
import type { Backend } from '../../model/backend.ts'
import { canRotate, isIssuing } from '../../model/backend.ts'
import type { Rotation } from '../../model/record.ts'
import { noSuchExtension } from '../../model/refusals.ts'
import type { Runtime } from '../../runtime.ts'
import type { Asker } from '../changes/change.ts'
import { changeResource } from '../changes/change.ts'
import { callInRequest } from '../errors/call-in-request.ts'
import { transition } from '../lifecycle/transition.ts'
import { openResource, secretValuesOf, specOf } from '../open-resource.ts'
import { wakeResource } from '../resource-sql.ts'
import { issueCredentials } from './issue.ts'
import { assertRoomForOverlap, replaceCredentials } from './overlap.ts'

export type RotationTerms = Pick<Rotation, 'overlap' | 'overlapHours' | 'reason'>

export function assertCanRotate({ backend }: Runtime): void {
  if (!canRotate(backend)) throw badRequest("This extension's credentials cannot be rotated here.")
}

/**
 * Issues a new config. With `overlap`, the old config works for a while more; without it, all old ones end.
 * If the backend has `rotate`, this only stores the request, and the next reconcile carries it out.
 */
export async function rotateCredentials(
  runtime: Runtime,
  id: string,
  asker: Asker,
  terms: RotationTerms,
): Promise<void> {
  const { backend } = runtime
  assertCanRotate(runtime)
  const version = terms.reason === undefined ? 1 : 2
  const rotation: Rotation = { version, ...terms, actor: asker.actor, askedAt: Date.now() }
  if (backend.rotate || isIssuing(backend)) return requestRotation(runtime, id, asker, rotation)
  await chooseNewCredentials(runtime, backend, id, asker, rotation)
}

/** Keys that have leaked must be replaced however many old sets there are. */
const needsRoom = ({ overlap, reason }: Rotation): boolean => overlap && reason === undefined

/** `credentials` has no effects, so a result that is not stored is simply lost. */
async function chooseNewCredentials(
  runtime: Runtime,
  backend: Backend,
  id: string,
  requester: Asker,
  rotation: Rotation,
): Promise<void> {
  const { env, log } = runtime
  await changeResource(runtime, id, requester, async (opened, customer) => {
    if (needsRoom(rotation)) assertRoomForOverlap(opened.secrets)
    const spec = specOf(opened.record, opened.resource.options)
    const subject = { ...spec, secretValues: secretValuesOf(opened.resource) }
    const issued = await callInRequest(runtime, 'credentials', subject, () =>
      issueCredentials(runtime, spec, requester.actor, (access) =>
        backend.credentials(spec, { env, log, customer, current: opened.resource, ...access }),
      ),
    )
    return replaceCredentials(runtime, opened, issued, rotation)
  })
}

/** `rotate` has effects. With the request stored first, the reconciler finishes a rotation that is cut short. */
async function requestRotation(
  runtime: Runtime,
  id: string,
  { alongWith = [] }: Asker,
  rotation: Rotation,
): Promise<void> {
  const record = await runtime.db.first(findLiveResource(id))
  if (!record) throw noSuchExtension()
  if (needsRoom(rotation)) assertRoomForOverlap((await openResource(runtime, record)).secrets)
  // Asking again for a rotation that is waiting for its next try changes nothing, but has it tried now.
  const statements = [...alongWith, wakeResource(id, rotation.askedAt)]
  await transition(runtime, record, { events: [{ type: 'rotationAsked', rotation }], statements })
}

import { badRequest } from '../../lib/http-errors.ts'
import { SECOND } from '../../lib/time.ts'
import type { Backend } from '../../model/backend.ts'
import { isIssuing } from '../../model/backend.ts'
import type { Requester } from '../../model/order.ts'
import type { Rotation } from '../../model/record.ts'
import { noSuchExtension } from '../../model/refusals.ts'
import type { Runtime } from '../../runtime.ts'
import { changeResource } from '../changes/change.ts'
import { openResource, specOf } from '../open-resource.ts'
import { lookNow } from '../reconciler/reconcile.ts'
import { askForRotation, findLiveResource } from '../resource-sql.ts'
import { issueCredentials } from './issue.ts'
import { assertRoomForOverlap, replaceCredentials } from './overlap.ts'

/** How long the admin's request waits for the backend's `rotate`. After that, the page updates by itself. */
const WAIT = 5 * SECOND

/** Issues a new config. With `overlap`, the old one works for a day more; without, all old ones end. */
export async function rotateCredentials(
  runtime: Runtime,
  id: string,
  requester: Requester,
  { overlap }: { overlap: boolean },
): Promise<void> {
  const { backend } = runtime
  if (backend.rotate)
    return askVendorToRotate(runtime, id, {
      version: 1,
      overlap,
      actor: requester.actor,
      askedAt: Date.now(),
    })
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
    const issued = await issueCredentials(runtime, spec, requester.actor, (access) =>
      backend.credentials(spec, { env, log, customer, current: opened.resource, ...access }),
    )
    return replaceCredentials(opened, issued, overlap)
  })
}

/** The wish is stored first, so that the reconciler finishes a rotation that is cut short. */
async function askVendorToRotate(runtime: Runtime, id: string, rotation: Rotation): Promise<void> {
  const record = await runtime.db.first(findLiveResource(id))
  if (!record) throw noSuchExtension()
  if (rotation.overlap) assertRoomForOverlap((await openResource(runtime, record)).secrets)
  await runtime.db.batch(askForRotation(id, rotation))

  await lookNow(runtime, id, WAIT)
}

// The backend's `rotate` has effects, so it runs under the lease, and again until its result is stored.

import { violated } from '../../db/guards.ts'
import { HOUR, withTimeout } from '../../lib/time.ts'
import type { CallContext } from '../../model/backend.ts'
import type { Rotation } from '../../model/record.ts'
import { Refusal } from '../../model/signals.ts'
import type { Runtime } from '../../runtime.ts'
import { changeResource } from '../changes/change.ts'
import type { Issued } from '../credentials/issue.ts'
import { issueCredentials } from '../credentials/issue.ts'
import { replaceCredentials } from '../credentials/overlap.ts'
import { customerMessageOf } from '../customer-message.ts'
import { describeError } from '../errors/describe-error.ts'
import { transition } from '../lifecycle/transition.ts'
import type { OpenResource } from '../open-resource.ts'
import { secretValuesOf } from '../open-resource.ts'
import { requireLease } from './reconcile-sql.ts'

const GIVE_UP_AFTER = HOUR
/** After `failed`, the rotation is tried again. */
type RotationResult = { status: 'none' | 'stored' } | { status: 'failed'; error: string }

/** Carries out the rotation that an admin has asked for, if any. */
export async function carryOutRotation(
  runtime: Runtime,
  { record, resource }: OpenResource,
  context: CallContext,
  timeout: number,
): Promise<RotationResult> {
  const { backend } = runtime
  const { rotation: asked } = record
  if (!asked) return { status: 'none' }
  const { actor, askedAt }: Rotation = JSON.parse(asked)

  const giveUp = async (reason: string): Promise<RotationResult> => {
    const summary = `Could not rotate the credentials: ${reason}`
    await transition(runtime, record, {
      events: [{ type: 'rotationAbandoned', asked, error: summary, summary }],
    })
    return { status: 'none' }
  }
  const rotate = backend.rotate?.bind(backend)
  if (!rotate || Date.now() - askedAt > GIVE_UP_AFTER) {
    context.log.error('rotation given up')
    return giveUp('the provider gave no new ones within an hour. The old ones still work.')
  }

  let issued: Issued
  try {
    issued = await withTimeout('it', timeout, (signal) =>
      issueCredentials(runtime, resource, actor, (access) =>
        rotate(resource, { ...context, ...access, signal }),
      ),
    )
  } catch (error) {
    const secretValues = secretValuesOf(resource)
    if (error instanceof Refusal) return giveUp(customerMessageOf(error.message, secretValues))
    context.log.warn('rotate failed', { error })
    return { status: 'failed', error: `rotate: ${describeError(runtime, error, secretValues)}` }
  }

  await changeResource(runtime, record.id, { actor }, async (current) => {
    if (!current.record.rotation) return undefined
    const edit = await replaceCredentials(runtime, current, issued, JSON.parse(current.record.rotation))
    return { ...edit, statements: [requireLease(record), ...edit.statements] }
  }).catch((error) => {
    // A step that has lost its lease stores nothing, since a later step may have revoked these credentials.
    if (!violated(error, 'leaseIsHeld')) throw error
  })
  return { status: 'stored' }
}

// The words of the notices that a move can call for.

import { describePlanPrice, planFeatures } from '../../billing/plans/describe.ts'
import { formatTime } from '../../lib/time.ts'
import type { NewNotice } from '../../model/notice.ts'
import { organizationPath, resourcePath } from '../../model/paths.ts'
import { findPlan } from '../../model/plan.ts'
import { composeNotice } from '../../outbox/notices/compose.ts'
import type { Runtime } from '../../runtime.ts'
import type { MoveWithEffects } from './effects.ts'
import { viewOf } from './view.ts'

export const topicOf = (resourceId: string): string => `trouble ${resourceId}`

export async function noticesFor(runtime: Runtime, move: MoveWithEffects): Promise<NewNotice[]> {
  const notices = [await troubleNotice(runtime, move), await moveNotice(runtime, move)]
  return notices.filter((notice) => notice !== undefined)
}

async function troubleNotice(runtime: Runtime, move: MoveWithEffects): Promise<NewNotice | undefined> {
  if (!move.notice) return undefined
  const { id, name, organizationId, generation, leaseId = '' } = move.after
  const { what, paragraphs } = wordsOf(runtime, move)
  return composeNotice(runtime, {
    kind: move.notice,
    organizationId,
    resourceId: id,
    topic: topicOf(id),
    // The generation and the lease tell one failure or suspension from the next.
    cause: [id, generation, leaseId],
    // The customer may have been told before Fly stopped knowing the resource.
    unlessRepeated: !viewOf(move.before).forCustomer,
    headline: `${name} ${what}`,
    paragraphs,
    path: move.notice === 'deleted' ? organizationPath(organizationId) : resourcePath(id),
  })
}

function wordsOf(
  { productName }: Runtime,
  { notice, before, after }: MoveWithEffects,
): { what: string; paragraphs: string[] } {
  const extension = `Your Fly.io extension ${after.name}`
  if (notice === 'failed') {
    const advice = 'An admin can retry it, or change it, on its page:'
    return { what: 'has failed', paragraphs: [`${extension} has failed: ${after.errorMessage}`, advice] }
  }
  if (notice === 'suspended') {
    const advice = `It cannot be used, and its plan is not charged. Settle this with ${productName} to have it resumed. Its page:`
    return {
      what: 'is suspended',
      paragraphs: [`${extension} is suspended: ${after.suspension ?? after.errorMessage}`, advice],
    }
  }
  if (notice === 'deleted') {
    const keeping = `Its data is kept until ${formatTime(after.keptUntil ?? 0)}, and is then erased for good.`
    const advice = `If this was a mistake, ask ${productName} before then to restore it. Your other extensions:`
    return {
      what: 'is deleted',
      paragraphs: [`${extension} is deleted, and is no longer charged. ${keeping}`, advice],
    }
  }
  const what = before?.suspension === undefined ? 'is working again' : 'has been resumed'
  return { what, paragraphs: [`${extension} ${what}. There is nothing that you need to do. Its page:`] }
}

async function moveNotice(
  runtime: Runtime,
  { hasBeenMoved, before, after }: MoveWithEffects,
): Promise<NewNotice | undefined> {
  const { id, name, organizationId, generation, plan } = after
  const target = hasBeenMoved && findPlan(runtime.plans, plan)
  if (!target) return undefined
  const source = findPlan(runtime.plans, before?.runningPlan ?? '')
  const from = source ? `${source.label} (${describePlanPrice(source)})` : before?.runningPlan
  return composeNotice(runtime, {
    kind: 'plan-moved',
    organizationId,
    resourceId: id,
    plan,
    cause: [id, generation],
    headline: `${name} has moved to the ${target.label} plan`,
    paragraphs: [
      `${runtime.productName} has moved your Fly.io extension ${name}${from ? ` from the plan ${from}` : ''} to ${target.label} (${describePlanPrice(target)}).`,
      ...planFeatures(target),
      'The new price applies from now. An admin can choose another plan here:',
    ],
    path: `${resourcePath(id)}/settings`,
  })
}

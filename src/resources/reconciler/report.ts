// What a reconcile has found out, as events in the resource's life.

import type { Runtime } from '../../runtime.ts'
import { keepingTimeOf } from '../changes/delete.ts'
import type { Verdict } from '../holds/judge.ts'
import type { LifecycleEvent } from '../lifecycle/events.ts'
import { sealSecrets } from '../open-resource.ts'
import type { Attempt, Decision } from './decide.ts'
import { isOutcome } from './step.ts'

export async function reportOf(
  runtime: Runtime,
  { record, result }: Attempt,
  { status, errorMessage }: Decision,
): Promise<LifecycleEvent[]> {
  if (result.status === 'gone') return [{ type: 'reportedGone' }, ...eventsOfVerdict(runtime, result.verdict)]
  if (result.status === 'keepingEnded') return [{ type: 'keepingEnded' }]
  if (status === 'deleted') return [{ type: 'destroyed' }]

  // Any outcome but `gone` ends a doubt.
  const found: LifecycleEvent[] = isOutcome(result) ? [{ type: 'found' }] : []
  if (result.status === 'suspended') return [...found, { type: 'suspendedByBackend', reason: result.message }]
  if (result.status !== 'ready') return [...found, { type: 'progressed', status, errorMessage }]
  const ready: LifecycleEvent = {
    type: 'becameReady',
    isSleeping: Boolean(result.isSleeping),
    plan: result.plan,
    sealedSecrets: result.secrets && (await sealSecrets(runtime, record.id, result.secrets)),
    hasNewConfig: result.config !== undefined,
    hasNewOptions: result.options !== undefined,
  }
  return [...found, ready]
}

function eventsOfVerdict({ backend }: Runtime, verdict: Verdict): LifecycleEvent[] {
  switch (verdict.action) {
    case 'delete':
      return [
        { type: 'deletionBelieved', keptFor: keepingTimeOf(backend), summary: 'Deleted at the provider' },
      ]
    case 'wait':
      return [{ type: 'deletionPutOff', until: verdict.until }]
    case 'hold':
      return [{ type: 'held', reason: verdict.reason }]
    case 'verify':
      return []
  }
}

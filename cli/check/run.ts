import { credentialRules } from './credential-rules.ts'
import { deletionRules, provisioningRules } from './lifecycle-rules.ts'
import { type CheckSession, type Rule, Skip, Violation } from './session.ts'
import { ssoRules, webhookRules } from './simulator-rules.ts'

/** The rules run in this order, which follows one extension from creation to deletion. */
export const RULES: Rule[] = [
  ...provisioningRules,
  ...credentialRules,
  ...ssoRules,
  ...webhookRules,
  ...deletionRules,
]

export interface Finding extends Omit<Rule, 'run'>, Partial<Violation['evidence']> {
  result: 'pass' | 'fail' | 'skip'
  reason?: string
}

export async function runRule({ run, ...rule }: Rule, session: CheckSession): Promise<Finding> {
  try {
    await run(session)
    return { ...rule, result: 'pass' }
  } catch (error) {
    if (error instanceof Violation) return { ...rule, result: 'fail', ...error.evidence }
    return { ...rule, result: error instanceof Skip ? 'skip' : 'fail', reason: (error as Error).message }
  }
}

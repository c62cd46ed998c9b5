import { credentialRules } from './credential-rules.ts'
import { deletionRules, provisioningRules } from './lifecycle-rules.ts'
import { Breach, type Rule, Skip, type Trial } from './session.ts'
import { ssoRules, webhookRules } from './simulator-rules.ts'

/** In the order of one extension's life. */
export const RULES: Rule[] = [
  ...provisioningRules,
  ...credentialRules,
  ...ssoRules,
  ...webhookRules,
  ...deletionRules,
]

export interface Finding extends Omit<Rule, 'run'>, Partial<Breach['evidence']> {
  result: 'pass' | 'fail' | 'skip'
  reason?: string
}

export async function judge({ run, ...rule }: Rule, trial: Trial): Promise<Finding> {
  try {
    await run(trial)
    return { ...rule, result: 'pass' }
  } catch (error) {
    if (error instanceof Breach) return { ...rule, result: 'fail', ...error.evidence }
    return { ...rule, result: error instanceof Skip ? 'skip' : 'fail', reason: (error as Error).message }
  }
}

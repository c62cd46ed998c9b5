import { redact } from '../../lib/log.ts'
import type { Runtime } from '../../runtime.ts'

const MAX_LENGTH = 300

/** One line for the operator, with every known secret blanked out. `resourceSecrets` are the resource's own. */
export function describeError({ secretValues }: Runtime, error: unknown, resourceSecrets: string[]): string {
  const message = error instanceof Error ? error.message || error.name : String(error)
  const cause = error instanceof Error && error.cause instanceof Error ? ` (${error.cause.message})` : ''
  const safe = redact(message + cause, [...secretValues, ...resourceSecrets])
  return safe
    .replace(/[\p{C}\s]+/gu, ' ')
    .trim()
    .slice(0, MAX_LENGTH)
}

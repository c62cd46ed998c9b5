// The result of a step in one region, and how a failure is reported to the customer and the operator.
import type { LogFields } from '../../lib/log.ts'
import type { Deployment } from './deployment.ts'
import { isPermanent } from './errors.ts'

/** `acted` means that the step changed something at Fly. A `failure` is a message for the customer. */
export type Progress = 'healthy' | 'waiting' | 'acted' | { failure: string }

export const isFailure = (progress: Progress | undefined): progress is { failure: string } =>
  typeof progress === 'object'

/** Logs an error once for each `subject`, such as a region, until the resource is changed or retried. */
export function logErrorOnce(
  { memo, log }: Deployment,
  message: string,
  subject: string,
  fields: LogFields,
): void {
  const notice = `${message}: ${subject}`
  if (memo.told.includes(notice)) return
  memo.told.push(notice)
  log.error(message, fields)
}

/**
 * Turns a permanent refusal from Fly into a failure for the customer. Rethrows any other error, to be
 * retried.
 */
export function failureFromRefusal(
  deployment: Deployment,
  what: string,
  region: string,
  error: unknown,
): Progress {
  if (!isPermanent(error)) throw error
  if (error.kind !== 'quota') return { failure: `Fly.io refused ${what} in ${region}: ${error.message}` }
  // Fly's message names the vendor's organization and its usage, so the customer must not see it.
  logErrorOnce(deployment, "FLY_ORG has used up a region's quota", region, { region, reason: error.message })
  return {
    failure: `There is no room for this extension in ${region} at present. Choose another region, or contact support.`,
  }
}

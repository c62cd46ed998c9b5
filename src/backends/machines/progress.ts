// How a step went in one region, and who hears of it when it went badly.
import type { LogFields } from '../../lib/log.ts'
import type { Deployment } from './deployment.ts'
import { isPermanent } from './errors.ts'

/** A `failure` is in words for the customer. */
export type Progress = 'healthy' | 'waiting' | 'acted' | { failure: string }

export const isFailure = (progress: Progress | undefined): progress is { failure: string } =>
  typeof progress === 'object'

/** Once for each `subject`, such as a region, until the resource is changed or retried. */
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

/** Throws the error again if it may pass. */
export function failureFromRefusal(
  deployment: Deployment,
  what: string,
  region: string,
  error: unknown,
): Progress {
  if (!isPermanent(error)) throw error
  if (error.kind !== 'quota') return { failure: `Fly.io refused ${what} in ${region}: ${error.message}` }
  // Fly's words name the vendor's organization and what it uses.
  logErrorOnce(deployment, "FLY_ORG has used up a region's quota", region, { region, reason: error.message })
  return {
    failure: `There is no room for this extension in ${region} at present. Choose another region, or contact support.`,
  }
}

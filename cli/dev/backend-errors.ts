// Fly is never told a backend's own errors. In development, flyext reads them from the operator's API.

import type { Extension } from '../../src/fly/replies.ts'
import { callAdmin } from '../commands/admin/client.ts'
import { poll } from '../http.ts'
import type { Context } from '../settings.ts'
import { POLL_MS, waitUntilReady } from '../simulator/fly-client.ts'
import { DEV_PREFIX } from './dev-vars.ts'

interface Inspection {
  errors: { error: string; failing_since?: string }[]
}

interface Status {
  failing?: { error: string; ids: string[] }[]
}

const isDevelopment = ({ vars }: Context): boolean => vars.ADMIN_TOKEN?.startsWith(DEV_PREFIX) ?? false

/** The error with which the backend is failing for this resource, if it is. */
async function presentError(context: Context, id: string): Promise<string | undefined> {
  try {
    const { errors } = await callAdmin<Inspection>(context, 'GET', `/resources/${encodeURIComponent(id)}`)
    return errors.find(({ failing_since }) => failing_since)?.error
  } catch {
    // A request that failed early left no resource to inspect, but the status lists its error.
    const status = await callAdmin<Status>(context, 'GET', '/status').catch(() => undefined)
    return status?.failing?.find(({ ids }) => ids.includes(id))?.error
  }
}

/** If `work` fails in development, adds the backend's last error for the resource to its message. */
export async function withBackendError<Result>(
  context: Context,
  id: string,
  work: Promise<Result>,
): Promise<Result> {
  try {
    return await work
  } catch (error) {
    const { message } = error as Error
    if (!isDevelopment(context) || /\(HTTP 4\d\d\)/.test(message)) throw error
    // A request's error is stored just after its reply.
    const cause = await poll(1, () => presentError(context, id))
    throw cause ? new Error(`${message}\nThe backend's last error: ${cause}`) : error
  }
}

/** Waits until the extension is ready. In development, `onError` hears each new error of the backend meanwhile. */
export async function watchUntilReady(
  context: Context,
  id: string,
  onError: (error: string) => void,
): Promise<Extension> {
  let last: string | undefined
  const check = async (): Promise<void> => {
    const error = await presentError(context, id)
    if (error && error !== last) onError(error)
    last = error
  }
  const timer = isDevelopment(context) ? setInterval(check, POLL_MS) : undefined
  return withBackendError(context, id, waitUntilReady(context, id)).finally(() => clearInterval(timer))
}

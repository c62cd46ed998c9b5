// Hands a signed-in member on to the vendor's own console.

import { Hono } from 'hono'
import { badGateway, forbidden } from '../../lib/http-errors.ts'
import { SECOND, TIMED_OUT, within } from '../../lib/time.ts'
import { CONSOLE_PATH } from '../../model/paths.ts'
import { Refusal } from '../../model/signals.ts'
import { customerMessageOf } from '../../resources/customer-message.ts'
import { openResource, secretValuesOf } from '../../resources/open-resource.ts'
import type { Runtime } from '../../runtime.ts'
import type { Scope, ScopeEnv } from '../scope.tsx'

const TIMEOUT = 8 * SECOND

async function consoleUrlOf(runtime: Runtime, scope: Scope): Promise<string | undefined> {
  const { backend, env } = runtime
  const { customer } = scope
  const resource = scope.record && (await openResource(runtime, scope.record)).resource
  const secretValues = resource ? secretValuesOf(resource) : []
  const log = runtime.log.with({}, secretValues)
  const abort = new AbortController()

  try {
    const signingIn = backend.signIn?.({ env, log, customer, resource, signal: abort.signal })
    const url = await within(TIMEOUT, Promise.resolve(signingIn))
    if (url === TIMED_OUT) throw new Error('it took too long')
    if (!url) return undefined
    // The URL itself stays out of the log: it signs its holder in.
    const parsed = URL.parse(url)
    if (!parsed || !/^https?:$/.test(parsed.protocol))
      throw new TypeError('it must return an http or https URL')
    return parsed.href
  } catch (error) {
    abort.abort()
    if (error instanceof Refusal) throw forbidden(customerMessageOf(error.message, secretValues))
    log.error('signIn failed', { error })
    throw badGateway('We could not sign you in to the console. Reload this page to try again.')
  }
}

export const consolePage = (): Hono<ScopeEnv> =>
  new Hono<ScopeEnv>().get(CONSOLE_PATH, async (c) => {
    const { runtime, scope } = c.var
    return c.redirect((await consoleUrlOf(runtime, scope)) ?? scope.url)
  })

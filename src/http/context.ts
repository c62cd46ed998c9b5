import type { Context } from 'hono'
import type { Session } from '../model/account.ts'
import type { Nonce } from '../model/order.ts'
import type { Operator } from '../operator/audit.ts'
import type { ProviderEnv, Runtime } from '../runtime.ts'

export interface AppEnv {
  Bindings: ProviderEnv
  Variables: {
    requestId: string
    runtime: Runtime
    /** Of a request that Fly signed. */
    nonce?: Nonce
    /** Toward the limit on requests without valid credentials. */
    isCounted?: boolean
    /** For the log. */
    resourceId?: string
    /** The dashboard page that a failure page offers to sign in to. */
    signInAgainAt?: string
    /** Where a failure page leads a member back to. */
    homeUrl?: string
    /** On the operator's routes and pages. */
    operator: Operator
    /** On dashboard pages. */
    session?: Session
  }
}

export type AppContext = Context<AppEnv>

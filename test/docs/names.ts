// What a sample in the manual may use without declaring it, besides the package's exports.
import type * as hono from 'hono'
import type * as jsx from 'hono/jsx'
import type * as vitest from 'vitest'

declare global {
  /** The bindings of the reader's Worker. */
  interface Env {
    DB: D1Database
    FLAGS: KVNamespace
    EMAIL: SendEmail
  }
  namespace Cloudflare {
    interface Env extends globalThis.Env {}
  }

  /** A client of the reader's own system, which may return anything. */
  // biome-ignore lint/suspicious/noExplicitAny: the manual cannot know the reader's types.
  const myApi: Record<string, (...args: unknown[]) => Promise<any>>

  /** From the saas template's test/support.ts. */
  const sendEvent: (config: Record<string, string>) => Promise<Response>

  const backend: Backend<Env>
  const provider: ReturnType<typeof createProvider<Env>>
  const env: Env & ProviderEnv
  const context: ExecutionContext
  const response: Response
  const token: Macaroon
  const tested: TestProvider
  const id: string
  const config: Record<string, string>

  const Hono: typeof hono.Hono
  const { expect, it, vi }: typeof vitest

  type Hono<E extends hono.Env> = hono.Hono<E>
  type MiddlewareHandler<E extends hono.Env = object> = hono.MiddlewareHandler<E>
  type Child = jsx.Child
}

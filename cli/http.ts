import { setTimeout as sleep } from 'node:timers/promises'
import { tryParse } from '../src/lib/text.ts'

const TIMEOUT_MS = 30_000

export interface Outgoing {
  method?: string
  url: string
  headers?: Record<string, string>
  body?: string
}

export interface Reply<Body = unknown> {
  request: Outgoing
  status: number
  ok: boolean
  headers: Headers
  text: string
  /** The parsed text, or undefined if it is not JSON. It is cast to `Body` without being checked. */
  body: Body
  milliseconds: number
}

/** Sends a request without following redirects. Throws only if there is no reply. */
export async function send<Body = unknown>(request: Outgoing): Promise<Reply<Body>> {
  const startedAt = performance.now()
  try {
    const { url, ...init } = request
    const response = await fetch(url, {
      ...init,
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    })
    const { status, ok, headers } = response
    const text = await response.text()
    return {
      request,
      status,
      ok,
      headers,
      text,
      body: tryParse(text) as Body,
      milliseconds: performance.now() - startedAt,
    }
  } catch (error) {
    const { message, cause } = error as Error & { cause?: NodeJS.ErrnoException }
    throw new Error(
      `No reply from ${new URL(request.url).origin} (${cause?.code ?? message}). Is it running?`,
    )
  }
}

/** Returns the JSON body of a successful reply. Otherwise throws, with the provider's error message. */
export async function fetchJson<Body = unknown>(request: Outgoing): Promise<Body> {
  const { ok, status, body, text } = await send<Body>(request)
  if (ok && body !== undefined) return body
  throw new Error(`${Object(body).error ?? `Unexpected reply: ${text.slice(0, 200)}`} (HTTP ${status})`)
}

export const queryOf = (parameters: Record<string, string | number | undefined>): string =>
  new URLSearchParams(
    Object.entries(parameters).flatMap(([name, value]): [string, string][] =>
      value === undefined ? [] : [[name, String(value)]],
    ),
  ).toString()

/** Resolves with the first truthy result of `attempt`, or with undefined once `seconds` have passed. */
export async function poll<T>(
  seconds: number,
  attempt: () => Promise<T> | T,
  everyMs = 200,
): Promise<T | undefined> {
  const deadline = Date.now() + seconds * 1000
  for (;;) {
    const result = await attempt()
    if (result) return result
    if (Date.now() >= deadline) return undefined
    await sleep(everyMs)
  }
}

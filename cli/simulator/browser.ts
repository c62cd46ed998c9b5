import { type Reply, send } from '../http.ts'
import { type Context, setting, urlSetting } from '../settings.ts'
import type { Persona } from './oauth.ts'
import { simulatorUrl } from './server.ts'

const MAX_REDIRECTS = 12

export interface Visit {
  /** The last reply, which is a redirect if it led away from the provider and the simulator. */
  page: Reply
  /** Every URL that was requested, in order. */
  trail: URL[]
  cookie: string
}

/** Whether a sign-in to one of our providers ended in a redirect to the vendor's own console. */
export const leftForConsole = ({ page, trail }: Visit): boolean =>
  page.headers.has('Location') && trail.some(({ pathname }) => /\/dashboard\/.+\/console$/.test(pathname))

/**
 * Opens a provider's page as a browser would, and answers the simulator's consent page as `persona`. With
 * `stopAtFly`, it stops before following the simulator's redirect back to the provider.
 */
export async function visit(
  context: Context,
  path: string,
  persona: Persona,
  { stopAtFly = false } = {},
): Promise<Visit> {
  const base = urlSetting(context, 'PUBLIC_URL')
  const [provider, fly] = [base, simulatorUrl(context)].map((url) => new URL(url).origin)
  const cookies = new Map<string, string>()
  const cookie = (): string => [...cookies].map((pair) => pair.join('=')).join('; ')
  const trail: URL[] = []
  for (let url = new URL(base + path); ; ) {
    if (url.origin === fly) {
      url.searchParams.set('as', persona)
      url.searchParams.set('organization_id', context.org)
    }
    trail.push(url)
    // In the spec's dialect, Fly itself requests the first URL, with the shared secret.
    const isFly = context.dialect === 'spec' && trail.length === 1
    const credentials = isFly && { Authorization: `Bearer ${setting(context, 'FLY_SHARED_SECRET')}` }
    const page = await send({
      url: url.href,
      headers: { Accept: 'text/html', Cookie: cookie(), ...credentials },
    })
    for (const header of page.headers.getSetCookie()) {
      const [, name = '', value = ''] = /^([^=]*)=([^;]*)/.exec(header) ?? []
      if (value) cookies.set(name, value)
      else cookies.delete(name)
    }
    const location = page.headers.get('Location')
    if (location) url = new URL(location, url)
    const goesOn =
      location &&
      [provider, fly].includes(url.origin) &&
      trail.length < MAX_REDIRECTS &&
      !(stopAtFly && trail.at(-1)?.origin === fly)
    if (!goesOn) return { page, trail, cookie: cookie() }
  }
}

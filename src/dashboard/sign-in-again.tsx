import type { AppContext } from '../http/context.ts'
import { leaveFlash } from '../http/flash.ts'
import { prepareSignIn } from '../http/sign-in.ts'
import type { Brand } from '../ui/brand.ts'
import { Message, renderPage } from '../ui/layout.tsx'

// Takes a visitor whose session has ended through Fly's sign-in, and back to their page.

/** A cookie holds 4 KiB, after sealing. */
const LONGEST_QUERY = 2000

/** The part of an address after the scope's own path, as far as a sign-in should come back to it. */
export function restOf(address: string): string {
  const [, subpage = '', query = ''] = /^\/dashboard\/[^/?]+\/[^/?]+(\/[\w.-]+)?(\?.*)?$/.exec(address) ?? []
  // A download would leave the browser on Fly's page.
  return subpage.replace(/\.csv$/, '') + (query.length <= LONGEST_QUERY ? query : '')
}

export const isFromOwnPage = (c: AppContext): boolean =>
  c.req.header('Sec-Fetch-Mode') === 'navigate' && c.req.header('Sec-Fetch-Site') === 'same-origin'

/** A page's policy lets no form be redirected to another site, so this page goes there by itself. */
export async function signInAgain(
  c: AppContext,
  brand: Brand,
  organizationId: string,
  page: string,
): Promise<Response> {
  const url = await prepareSignIn(c, organizationId, page)
  if (c.req.method === 'POST') {
    leaveFlash(c, {
      tone: 'warn',
      text: 'Your session had ended, so nothing was changed. Send the form again.',
    })
  }
  c.header('Refresh', `0; url=${url}`)
  const body = (
    <Message title="Signing you in again">
      <a class="button primary" href={url}>
        Go to Fly.io
      </a>
    </Message>
  )
  return renderPage(c, brand, { title: 'Signed out', body, status: 401 })
}

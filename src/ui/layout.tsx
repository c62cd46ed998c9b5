import type { Context } from 'hono'
import { raw } from 'hono/html'
import type { Child } from 'hono/jsx'
import type { ContentfulStatusCode } from 'hono/utils/http-status'
import type { AppEnv } from '../http/context.ts'
import { withFormIds } from '../http/once.ts'
import type { Session } from '../model/account.ts'
import { membershipOf, nameOf } from '../model/account.ts'
import { labelledLinks } from '../model/links.ts'
import { organizationPath } from '../model/paths.ts'
import type { Brand } from './brand.ts'

const HEADERS = {
  'Content-Security-Policy':
    "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; img-src 'self'; " +
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  // Under `no-referrer`, browsers send `Origin: null` with forms, which the CSRF check refuses.
  'Referrer-Policy': 'same-origin',
  'Cross-Origin-Opener-Policy': 'same-origin',
}

export interface Page {
  title: string
  body: Child
  session?: Session
  organizationId?: string
  status?: ContentfulStatusCode
  /** On the operator's pages: what stands where a customer has their account. */
  operator?: Child
}

const Account = ({
  base,
  session,
  organizationId = '',
}: {
  base: string
  session: Session
  organizationId?: string
}): Child => {
  const current = membershipOf(session, organizationId)
  return (
    <>
      {session.memberships.length > 0 && (
        <details class="switcher">
          <summary>{current ? (current.name ?? current.id) : 'Organizations'}</summary>
          <ul>
            {session.memberships.map(({ id, name }) => (
              <li>
                <a
                  href={base + organizationPath(id)}
                  aria-current={id === organizationId ? 'true' : undefined}
                >
                  {name ?? id}
                </a>
              </li>
            ))}
          </ul>
        </details>
      )}
      <form method="post" action={`${base}/dashboard/sign-out`}>
        <span class="muted who">{nameOf(session.user)}</span>
        <button class="small" type="submit">
          Sign out
        </button>
      </form>
    </>
  )
}

/** Every page goes out through here, with its security headers. */
export async function renderPage<E extends AppEnv>(
  c: Context<E>,
  brand: Brand,
  page: Page,
): Promise<Response> {
  const base = c.var.runtime.settings.PUBLIC_URL
  const customerHome = page.organizationId ? organizationPath(page.organizationId) : '/dashboard'
  const home = page.operator ? '/admin' : customerHome
  const links = page.operator ? [] : labelledLinks(c.var.runtime.links)
  const document = (
    <>
      {raw('<!doctype html>')}
      <html lang="en">
        <head>
          <meta charset="utf-8" />
          <meta name="viewport" content="width=device-width, initial-scale=1" />
          <title>{`${page.title} · ${brand.name}`}</title>
          <link rel="icon" href={`${base}/dashboard/assets/icon.svg`} />
          <link rel="stylesheet" href={`${base}/dashboard/assets/style.css`} />
          <script type="module" src={`${base}/dashboard/assets/live.js`} />
        </head>
        <body>
          <header>
            <div class="bar">
              <a class="skip" href="#main">
                Skip to content
              </a>
              <a class="brand" href={base + home}>
                <span aria-hidden="true">{[...brand.name][0]}</span>
                {brand.name}
              </a>
              {page.operator}
              {page.session && (
                <Account base={base} session={page.session} organizationId={page.organizationId} />
              )}
            </div>
          </header>
          <main id="main">{page.body}</main>
          {links.length > 0 && (
            <footer class="bar">
              {links.map(({ label, url }) => (
                <a href={url}>{label}</a>
              ))}
            </footer>
          )}
        </body>
      </html>
    </>
  )
  return c.html(withFormIds(String(await document.toString())), page.status ?? 200, HEADERS)
}

export const Message = ({ title, children }: { title: string; children: Child }): Child => (
  <section class="card narrow">
    <h1>{title}</h1>
    {children}
  </section>
)

export const HowToSignIn = ({ provider }: { provider: string }): Child => (
  <p>
    To sign in, run <code>fly ext {provider} dashboard</code>.
  </p>
)

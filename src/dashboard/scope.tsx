// Every page of an organization or a resource passes through here: sign-in, membership and role.

import type { Context, MiddlewareHandler } from 'hono'
import type { Child } from 'hono/jsx'
import type { ContentfulStatusCode } from 'hono/utils/http-status'
import { findLiveResource } from '../db/resource-lookup-sql.ts'
import type { AppContext, AppEnv } from '../http/context.ts'
import { takeFlash } from '../http/flash.ts'
import { actOnce, referringPage } from '../http/once.ts'
import { readSessionAlongWith } from '../http/session.ts'
import { beginSignIn } from '../http/sign-in.ts'
import { id } from '../lib/fields.ts'
import { forbidden, unauthorized } from '../lib/http-errors.ts'
import type { Customer, Membership, User } from '../model/account.ts'
import { membershipOf, nameOf } from '../model/account.ts'
import { organizationPath, resourcePath } from '../model/paths.ts'
import type { ResourceRecord } from '../model/record.ts'
import { noSuchExtension, noSuchOrganization } from '../model/refusals.ts'
import type { Brand } from '../ui/brand.ts'
import { renderPage } from '../ui/layout.tsx'
import { FlashNotice, Tabs } from '../ui/parts.tsx'
import { Heading } from './heading.tsx'
import { limitUrlOf } from './limit-notice.tsx'
import { isFromOwnPage, restOf, signInAgain } from './sign-in-again.tsx'

export interface Scope {
  organizationId: string
  /** On a resource's pages. */
  record?: ResourceRecord
  /** Of the first tab. */
  url: string
  actor: string
  /** The member who is there, as a backend sees them. */
  customer: Customer
  isAdmin: boolean
  /** A change to the resource is under way, and the page can be fetched again to follow it. */
  isChanging: boolean
  /** Renders a tab under the heading and the list of tabs. */
  render(tab: Tab, body: Child, status?: ContentfulStatusCode): Response | Promise<Response>
}

export type ScopeEnv = AppEnv & { Variables: { scope: Scope } }
export type ResourceEnv = AppEnv & { Variables: { scope: Scope & { record: ResourceRecord } } }

const ORGANIZATION_TABS = { Extensions: '', Billing: '/billing', Activity: '/activity', Tokens: '/tokens' }
const RESOURCE_TABS = {
  Overview: '',
  Credentials: '/credentials',
  Billing: '/billing',
  Activity: '/activity',
  Tokens: '/tokens',
  Settings: '/settings',
}
const ADMIN_TABS = ['Tokens', 'Settings']

type Tab = keyof typeof ORGANIZATION_TABS | keyof typeof RESOURCE_TABS

export function requireAdmin({ isAdmin }: Scope): void {
  if (!isAdmin) throw forbidden('Only an admin of this organization can do that.')
}

const customerIn = ({ role, ...organization }: Membership, user: User): Customer => ({
  organization,
  user: { ...user, role },
})

function ownerOf(
  c: AppContext,
  record: ResourceRecord | undefined,
): { organizationId: string; path: string } {
  if (c.req.param('resourceId') === undefined) {
    const organizationId = id.safeParse(c.req.param('organizationId')).data
    if (!organizationId) throw noSuchOrganization()
    return { organizationId, path: organizationPath(organizationId) }
  }

  if (!record) throw noSuchExtension()
  return { organizationId: record.organizationId, path: resourcePath(record.id) }
}

export const enterScope =
  (brand: Brand): MiddlewareHandler<ScopeEnv> =>
  async (scoped: Context<ScopeEnv>, next): Promise<Response | undefined> => {
    const c = scoped as unknown as AppContext
    const isReading = c.req.method === 'GET' || c.req.method === 'HEAD'
    const resourceId = c.req.param('resourceId')
    const [session, record] = await readSessionAlongWith(
      c,
      resourceId ? findLiveResource(resourceId) : undefined,
    )
    c.set('session', session)
    const { organizationId, path } = ownerOf(c, record)
    const tabs = Object.entries(record ? RESOURCE_TABS : ORGANIZATION_TABS)
    const membership = membershipOf(session, organizationId)
    // A session may be older than the membership, or, in the spec's dialect, be for another organization.
    const mayAskFly = !session || c.req.header('Sec-Fetch-Mode') === 'navigate'
    const page = path + restOf(isReading ? c.req.path + new URL(c.req.url).search : (referringPage(c) ?? ''))
    if (!session && isFromOwnPage(c)) return signInAgain(c, brand, organizationId, page)
    if (!membership && isReading && mayAskFly) return beginSignIn(c, organizationId, page)
    if (!session || !membership) {
      c.set('signInAgainAt', path)
      if (!session) throw unauthorized('Your session has ended, so nothing was changed.')
      throw forbidden('You are not a member of this organization. If you joined it just now, sign in again.')
    }

    const url = c.var.runtime.settings.PUBLIC_URL + path
    const isAdmin = membership.role === 'admin'
    const name = record?.name ?? membership.name ?? membership.id
    const shownTabs = tabs.filter(([label]) => isAdmin || !ADMIN_TABS.includes(label))
    const hasConsole = c.var.runtime.backend.signIn !== undefined
    const isChanging = isReading && record?.status === 'pending'
    const render: Scope['render'] = (tab, content, status): Response | Promise<Response> => {
      const body = (
        <>
          <Heading
            {...{ name, record, url, isAdmin, isChanging, hasConsole }}
            limitUrl={limitUrlOf(c.var.runtime, organizationId)}
          />
          <Tabs tabs={shownTabs.map(([label, tabPath]) => [label, url + tabPath])} current={tab} />
          <FlashNotice flash={takeFlash(c)} />
          {content}
        </>
      )
      return renderPage(c, brand, { title: `${tab} · ${name}`, body, session, organizationId, status })
    }
    const { user } = session
    const scope = {
      organizationId,
      record,
      url,
      isAdmin,
      isChanging,
      actor: nameOf(user),
      customer: customerIn(membership, user),
      render,
    }
    // Members only read, whatever route is added later.
    if (!isReading) requireAdmin(scope)
    scoped.set('scope', scope)
    c.set('homeUrl', url)
    return actOnce(c, c.var.runtime.settings.PUBLIC_URL + page.replace(/\?.*/, ''), next)
  }

// Paths under PUBLIC_URL.

export const organizationPath = (id: string): string => `/dashboard/organizations/${encodeURIComponent(id)}`

export const resourcePath = (id: string): string => `/dashboard/resources/${encodeURIComponent(id)}`

/** Where to sign in again on the way to a page. Any page below the first begins a sign-in by itself. */
export const ssoPathFor = (dashboardPath: string): string =>
  dashboardPath
    .replace(/^\/dashboard\/resources\/([^/?]+)$/, '/extensions/$1/sso')
    .replace(/^\/dashboard\/organizations\/([^/?]+)$/, '/organizations/$1/sso')

/** Under an organization's or a resource's path: the way on to the vendor's own console. */
export const CONSOLE_PATH = '/console'

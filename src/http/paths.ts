// Paths under PUBLIC_URL.

export const organizationPath = (id: string): string => `/dashboard/organizations/${encodeURIComponent(id)}`

export const resourcePath = (id: string): string => `/dashboard/resources/${encodeURIComponent(id)}`

/** The entry that goes through Fly again for someone whose session lacks the organization. */
export const ssoPathFor = (dashboardPath: string): string =>
  dashboardPath
    .replace(/^\/dashboard\/resources\/([^/?]+).*/, '/extensions/$1/sso')
    .replace(/^\/dashboard\/organizations\/([^/?]+).*/, '/organizations/$1/sso')

/** Under an organization's or a resource's path: the way on to the vendor's own console. */
export const CONSOLE_PATH = '/console'

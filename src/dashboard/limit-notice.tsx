import type { Child } from 'hono/jsx'
import { organizationPath } from '../model/paths.ts'
import type { Runtime } from '../runtime.ts'
import { Notice } from '../ui/parts.tsx'

export const limitUrlOf = ({ settings }: Runtime, organizationId: string): string =>
  `${settings.PUBLIC_URL}${organizationPath(organizationId)}/billing#limit`

export const LimitNotice = ({ url }: { url: string }): Child => (
  <Notice tone="bad">
    The organization has reached its <a href={url}>spending limit</a> for this month, so further use is
    refused. An admin can raise it.
  </Notice>
)

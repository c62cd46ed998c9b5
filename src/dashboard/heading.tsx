// What stands above the tabs, on every page of an organization or a resource.

import type { Child } from 'hono/jsx'
import { CONSOLE_PATH } from '../model/paths.ts'
import type { ResourceRecord } from '../model/record.ts'
import { isOverSpendingLimit } from '../model/record.ts'
import { Badge, Notice } from '../ui/parts.tsx'
import { statusLabelOf } from '../ui/status-label.ts'
import { LimitNotice } from './limit-notice.tsx'

interface HeadingProps {
  name: string
  record?: ResourceRecord
  url: string
  isAdmin: boolean
  isChanging: boolean
  hasConsole: boolean
  limitUrl: string
}

const Trouble = ({
  record,
  url,
  isAdmin,
}: {
  record: ResourceRecord
  url: string
  isAdmin: boolean
}): Child => {
  const message = record.errorMessage ?? record.suspension
  return (
    <>
      {message && <Notice tone="bad">{message}</Notice>}
      {statusLabelOf(record) === 'error' && isAdmin && (
        <form method="post" action={`${url}/retry`}>
          <button class="primary" type="submit">
            Retry
          </button>
        </form>
      )}
      {record.configChangedAt !== undefined && isAdmin && (
        <Notice tone="warn">
          The config has changed, and your app still has the old one. Run the{' '}
          <a href={`${url}/credentials?reveal=all`}>
            <code>fly secrets set</code> command
          </a>
          .
        </Notice>
      )}
    </>
  )
}

export const Heading = ({
  name,
  record,
  url,
  isAdmin,
  isChanging,
  hasConsole,
  limitUrl,
}: HeadingProps): Child => (
  <div id="status" class="stack" aria-live="polite" data-live={isChanging || undefined}>
    <div class="title">
      <h1>{name}</h1>
      {record && <Badge state={statusLabelOf(record)} />}
      {hasConsole && (
        <a class="button small aside" href={url + CONSOLE_PATH}>
          Open the console
        </a>
      )}
    </div>
    {record && isOverSpendingLimit(record) && <LimitNotice url={limitUrl} />}
    {record && <Trouble {...{ record, url, isAdmin }} />}
  </div>
)

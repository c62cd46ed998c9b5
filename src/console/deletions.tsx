import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { findResources } from '../db/resource-lookup-sql.ts'
import { firstRow } from '../db/results.ts'
import { readForm } from '../http/body.ts'
import { redirectWithFlash } from '../http/flash.ts'
import { parse } from '../lib/parse.ts'
import { countOf } from '../lib/quantity.ts'
import { formatTime } from '../lib/time.ts'
import * as actions from '../operator/actions.ts'
import type { ListedCase } from '../operator/attention/case-sql.ts'
import { findHeldDeletions, listCases } from '../operator/attention/case-sql.ts'
import type { NamedRecord } from '../operator/search-sql.ts'
import { listHeld } from '../resources/holds/hold-sql.ts'
import { Action, Card, Table, Time } from '../ui/parts.tsx'
import type { ConsoleEnv, OperatorConsole } from './frame.tsx'
import { resourceUrl } from './frame.tsx'
import { NAME_COLUMNS, nameCells } from './names.tsx'

// Deletions that the backend has reported: those that are held, those that wait, and those that went ahead.

export const HeldDeletions = ({
  console,
  cases,
}: {
  console: OperatorConsole
  cases: ListedCase[]
}): Child => (
  <form class="stack" method="post" action={console.url('/held-deletions/confirm')}>
    <label class="choice">
      <input type="checkbox" data-ticks-all /> Tick all
    </label>
    <Table
      columns={['Confirm', ...NAME_COLUMNS, 'Reported', 'Why it is held']}
      empty=""
      rows={cases.map(({ id, resourceName = id, since = 0, detail, ...owner }) => [
        <input type="checkbox" name={`id:${id}`} aria-label={`Confirm ${resourceName}`} />,
        ...nameCells(console, { ...owner, id, name: resourceName }),
        <Time at={since} />,
        detail,
      ])}
    />
    <div class="inline">
      <label>
        <span>
          Type <b>delete</b> to confirm
        </span>
        <input name="confirmation" required autocomplete="off" autocapitalize="off" />
      </label>
      <button class="bad" type="submit">
        Delete the ticked resources
      </button>
      <button type="submit" formaction={console.url('/held-deletions/check')} formnovalidate>
        Check again
      </button>
    </div>
  </form>
)

interface Listing {
  console: OperatorConsole
  records: NamedRecord[]
}

export const WaitingDeletions = ({ console, records }: Listing): Child =>
  records.length > 0 && (
    <Card title={`Waiting deletions (${records.length})`}>
      <p class="muted">
        The backend reports these as gone. They are not charged, and are deleted at the time shown, unless it
        finds them again or so many follow that all are held.
      </p>
      <Table
        numeric
        columns={[...NAME_COLUMNS, 'Deleted at', 'Action']}
        empty=""
        rows={records.map(({ id, name, waitsUntil = 0, ...owner }) => [
          ...nameCells(console, { ...owner, id, name }),
          <Time at={waitsUntil} />,
          console.canAct && (
            <Action url={`${resourceUrl(console, id)}/refresh`} label={`Check again: ${name}`}>
              Check again
            </Action>
          ),
        ])}
      />
    </Card>
  )

export const BelievedDeletions = ({ console, records }: Listing): Child =>
  records.length > 0 && (
    <Card title={`Deleted on the backend's word in the last week (${records.length})`}>
      <Table
        columns={[...NAME_COLUMNS, 'Deleted', 'Its data']}
        empty=""
        rows={records.map(({ status, deletedAt = 0, keptUntil = 0, ...record }) => [
          ...nameCells(console, record),
          <Time at={deletedAt} />,
          status === 'kept' ? `Can be restored until ${formatTime(keptUntil)}` : 'Not kept',
        ])}
      />
    </Card>
  )

const MOST_CHECKED = 50

const tickedIn = (form: object): string[] =>
  Object.keys(form).flatMap((name) => (name.startsWith('id:') ? name.slice('id:'.length) : []))

export const heldDeletionForms = (): Hono<ConsoleEnv> =>
  new Hono<ConsoleEnv>()
    .post('/held-deletions/confirm', async (c) => {
      const { runtime, console, operator } = c.var
      const form = await readForm(c)
      const refuse = (reason: string): Response =>
        redirectWithFlash(c, console.home, `${reason}, so nothing was deleted.`, 'warn')
      const ids = tickedIn(form)
      if (ids.length === 0) return refuse('You ticked no resource')
      if (form.confirmation?.trim().toLowerCase() !== 'delete') return refuse('You did not type "delete"')

      const { deleted, not_held: left } = await actions.confirmDeletions(
        operator,
        parse(actions.confirmationRequest, { ids }).ids,
      )
      const { records, held } = await runtime.db.batch({
        records: findResources(left),
        held: firstRow(listCases('held-deletions', findHeldDeletions(), 1, false)),
      })
      const sentences = [
        `Deleted ${countOf(deleted.length, 'resource')}.`,
        held && `Still held: ${held.count}.`,
        records.length > 0 &&
          `Left alone, since they are no longer held: ${records.map(({ name }) => name).join(', ')}.`,
      ]
      return redirectWithFlash(c, console.home, sentences.filter(Boolean).join(' '))
    })
    .post('/held-deletions/check', async (c) => {
      const { runtime, console, operator } = c.var
      const ticked = tickedIn(await readForm(c)).slice(0, MOST_CHECKED)
      const ids =
        ticked.length > 0 ? ticked : (await runtime.db.all(listHeld(MOST_CHECKED))).map(({ id }) => id)
      await actions.checkDeletions(operator, ids)
      const text = `The backend is being asked again about ${countOf(ids.length, 'resource')}. Nothing was deleted, and those that it finds leave this list.`
      return redirectWithFlash(c, console.home, text)
    })

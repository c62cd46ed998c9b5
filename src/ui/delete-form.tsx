import type { Context } from 'hono'
import type { Child } from 'hono/jsx'
import { readForm } from '../http/body.ts'
import { formatTime } from '../lib/time.ts'
import type { AnyBackend } from '../model/backend.ts'
import type { ResourceRecord } from '../model/record.ts'
import { keepingTimeOf } from '../resources/changes/delete.ts'

/** A page shows runs of spaces as one, and keyboards differ in how they compose accents. */
const asTyped = (name = ''): string => name.normalize().replace(/\s+/g, ' ').trim()

export const NOT_CONFIRMED = 'That is not the name of this extension, so nothing was deleted.'

export const isConfirmed = async (c: Context, { name }: ResourceRecord): Promise<boolean> =>
  asTyped((await readForm(c)).name) === asTyped(name)

/** What a deletion at this moment would do. `undoing` says how it can be undone, if the data is kept. */
export function describeDeletion(backend: AnyBackend, undoing: string): string {
  const keptFor = keepingTimeOf(backend)
  if (keptFor === 0) return "This erases the extension's data and ends its credentials. It cannot be undone."
  return `This ends the extension's credentials and charges. Its data is kept until ${formatTime(Date.now() + keptFor)}, and is then erased for good. ${undoing}`
}

export const DeleteForm = ({
  url,
  name,
  verb = 'Delete extension',
}: {
  url: string
  name: string
  verb?: string
}): Child => (
  <form class="inline" method="post" action={url}>
    <label class="wide">
      <span>
        Type <b>{name}</b> to confirm
      </span>
      <input name="name" required autocomplete="off" autocapitalize="off" spellcheck={false} />
    </label>
    <button class="bad" type="submit">
      {verb}
    </button>
  </form>
)

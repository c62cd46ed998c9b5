import type { Context } from 'hono'
import type { Child } from 'hono/jsx'
import { readForm } from '../http/body.ts'
import type { ResourceRecord } from '../model/record.ts'

/** A page shows runs of spaces as one, and keyboards differ in how they compose accents. */
const asTyped = (name = ''): string => name.normalize().replace(/\s+/g, ' ').trim()

export const NOT_CONFIRMED = 'That is not the name of this extension, so nothing was deleted.'

export const isConfirmed = async (c: Context, { name }: ResourceRecord): Promise<boolean> =>
  asTyped((await readForm(c)).name) === asTyped(name)

export const DeleteForm = ({ url, name }: { url: string; name: string }): Child => (
  <form class="inline" method="post" action={`${url}/delete`}>
    <label class="wide">
      <span>
        Type <b>{name}</b> to confirm
      </span>
      <input name="name" required autocomplete="off" autocapitalize="off" spellcheck={false} />
    </label>
    <button class="bad" type="submit">
      Delete extension
    </button>
  </form>
)

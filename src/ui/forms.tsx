// A form that is refused comes back filled in, with the reason at its field.

import type { Child } from 'hono/jsx'
import { isHttpError } from '../lib/http-errors.ts'
import { Refusal } from '../model/signals.ts'
import { Notice } from './parts.tsx'

export type Typed = Record<string, string | undefined>

export interface Refused {
  /** Tells apart the forms of one page. */
  form: string
  typed: Typed
  /** The field that the reason is about, if it is about one. */
  field?: string
  reason: string
}

/** A message about a field begins with its name, as in "day must be…" or "The amount must be…". */
function refusedBy(message: string, form: string, typed: Typed): Refused {
  const [, field = '', rule] = /^(?:The )?(\w+) (.*?)\.?(?:; .*)?$/s.exec(message) ?? []
  if (typed[field] === undefined) return { form, typed, reason: message }
  return { form, typed, field, reason: `The ${field} ${rule}.` }
}

/** Answers a form with `attempt`, or with `showAgain` if that is refused. */
export async function answerForm(
  form: string,
  typed: Typed,
  attempt: () => Promise<Response>,
  showAgain: (refused: Refused) => Promise<Response>,
): Promise<Response> {
  try {
    return await attempt()
  } catch (error) {
    const isRefusal = error instanceof Refusal || (isHttpError(error) && error.status < 500)
    if (!isRefusal) throw error
    return showAgain(refusedBy(error.message, form, typed))
  }
}

export const refusedIn = (form: string, refused: Refused | undefined): Refused | undefined =>
  refused?.form === form ? refused : undefined

/** For the top of the page, since the reason may be about no field, or one that is hidden. */
export const RefusalNotice = ({ refused }: { refused?: Refused }): Child =>
  refused && <Notice tone="bad">{refused.reason}</Notice>

interface FieldProps {
  label: Child
  name: string
  /** Of this very form. */
  refused?: Refused
  value?: string | number
  type?: 'text' | 'date'
  inputmode?: 'decimal' | 'numeric'
  placeholder?: string
  isWide?: boolean
  isOptional?: boolean
}

export function Field({ label, name, refused, value, isWide, isOptional, ...input }: FieldProps): Child {
  const isWrong = refused?.field === name
  return (
    <label class={isWide ? 'wide' : undefined}>
      <span>{label}</span>
      {isWrong && <span class="bad">{refused.reason}</span>}
      <input
        {...input}
        name={name}
        value={refused?.typed[name] ?? value}
        maxlength={255}
        required={!isOptional}
        autofocus={isWrong}
        aria-invalid={isWrong ? 'true' : undefined}
      />
    </label>
  )
}

/** Carries what was typed from a preview to the form that acts on it. */
export const Hidden = ({ fields }: { fields: Record<string, string | number | undefined> }): Child => (
  <>
    {Object.entries(fields).map(
      ([name, value]) => value !== undefined && <input type="hidden" name={name} value={value} />,
    )}
  </>
)

/** Runs a form's action. A refusal comes back as its message, to be shown beside what was typed. */
export async function refusalOf(action: () => Promise<unknown>): Promise<string | undefined> {
  try {
    await action()
  } catch (error) {
    if (error instanceof Refusal || (isHttpError(error) && error.status < 500)) return error.message
    throw error
  }
}

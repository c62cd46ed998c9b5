// Gives every notice the same form: what happened, what to do about it, and a link to the page.

import { hashOf } from '../../lib/secrets.ts'
import type { NewNotice } from '../../model/notice.ts'
import type { Runtime } from '../../runtime.ts'

const LONGEST_SUBJECT = 160

interface Draft extends Omit<NewNotice, 'id' | 'subject' | 'text'> {
  /** The notice's id is a hash of these values, so the same cause is never announced twice. */
  cause: (string | number)[]
  headline: string
  paragraphs: string[]
  path: string
}

/** A subject goes into a mail header, where a line break would start another. */
const oneLine = (text: string): string =>
  [...text.replace(/[\p{C}\s]+/gu, ' ').trim()].slice(0, LONGEST_SUBJECT).join('')

export async function composeNotice(
  { productName, settings }: Runtime,
  { cause, headline, paragraphs, path, ...notice }: Draft,
): Promise<NewNotice> {
  return {
    ...notice,
    id: `${notice.kind}-${(await hashOf(JSON.stringify(cause))).slice(0, 32)}`,
    subject: oneLine(`${productName}: ${headline}`),
    text: `${[...paragraphs, settings.PUBLIC_URL + path].join('\n\n')}\n`,
  }
}

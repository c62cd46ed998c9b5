// Gives every notice the same form: what happened, what to do about it, and a link to the page.

import { hashOf } from '../../lib/secrets.ts'
import { labelledLinks } from '../../model/links.ts'
import type { NewNotice } from '../../model/notice.ts'
import { TO_OPERATOR } from '../../model/notice.ts'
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
  { productName, settings, links }: Runtime,
  { cause, headline, paragraphs, path, ...notice }: Draft,
): Promise<NewNotice> {
  const forCustomer = notice.organizationId === TO_OPERATOR ? [] : labelledLinks(links)
  const footer = forCustomer.map(({ label, url }) => `${label}: ${url.replace(/^mailto:/, '')}`).join('\n')
  return {
    ...notice,
    id: `${notice.kind}-${(await hashOf(JSON.stringify(cause))).slice(0, 32)}`,
    subject: oneLine(`${productName}: ${headline}`),
    text: `${[...paragraphs, settings.PUBLIC_URL + path, footer].filter(Boolean).join('\n\n')}\n`,
  }
}

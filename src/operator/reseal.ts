import { listSealed, placeOf, replaceSealed, SEALED_KINDS, type SealedKind } from '../db/sealed-sql.ts'
import type { Statement } from '../db/statement.ts'
import type { Runtime } from '../runtime.ts'

const PAGE = 100

export interface ResealCursor {
  kind: SealedKind
  after: string
}

export interface ResealPage {
  resealed: number
  /** Where the values are that no key in MASTER_KEY opens. They are left as they are. */
  unreadable: string[]
  next?: ResealCursor
}

/** Moves one page of sealed values to the first key of MASTER_KEY. Safe to repeat, and to run under load. */
export async function reseal({ db, vault }: Runtime, cursor?: ResealCursor): Promise<ResealPage> {
  const { kind, after } = cursor ?? { kind: 'secrets', after: '' }
  const rows = await db.all(listSealed(kind, after, PAGE))
  const updates: Statement[] = []
  const unreadable: string[] = []
  for (const { id, sealed } of rows) {
    if (!sealed || vault.isCurrent(sealed)) continue
    const place = placeOf(kind, id)
    try {
      updates.push(replaceSealed(kind, id, sealed, await vault.seal(await vault.open(sealed, place), place)))
    } catch {
      unreadable.push(place)
    }
  }
  if (updates.length > 0) await db.batch(...updates)
  const last = rows[PAGE - 1]
  const nextKind = SEALED_KINDS[SEALED_KINDS.indexOf(kind) + 1]
  const next = last ? { kind, after: last.id } : nextKind && { kind: nextKind, after: '' }
  return { resealed: updates.length, unreadable, next }
}

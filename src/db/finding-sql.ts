// What the provider has noticed or put right by itself, kept for the operator to see.

import { RETENTION } from './retention.ts'
import { type Statement, sql } from './statement.ts'

export type FindingKind = 'billing-restored' | 'unexplained-charges'

export const recordFinding = (
  kind: FindingKind,
  subjectId: string,
  detail: string,
  now: number,
): Statement => sql`
  INSERT OR REPLACE INTO findings (kind, subject_id, detail, found_at, purge_at)
  VALUES (${kind}, ${subjectId}, ${detail}, ${now}, ${now + RETENTION.findings})`

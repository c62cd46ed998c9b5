// Between a stored row and the Resource that backends and pages see.

import { placeOf } from '../db/sealed-sql.ts'
import { stringsIn } from '../lib/collections.ts'
import type { Resource, Spec } from '../model/backend.ts'
import type { ResourceRecord } from '../model/record.ts'
import { awaitsPlanChange, isOverSpendingLimit } from '../model/record.ts'
import type { Runtime } from '../runtime.ts'

/** The content of `sealed_secrets`. Options are here because a customer may put a password in one. */
export interface Secrets {
  version: 1
  config: Record<string, string>
  secrets: Record<string, string>
  options: Record<string, unknown>
  /** The service tokens in the present config. */
  tokenIds: string[]
  /** Of a rotation. Release 0.3.0 did not store it. */
  rotatedAt?: number
  retiring: { secrets: Record<string, string>; until: number; replacedAt?: number }[]
}

export interface OpenResource {
  record: ResourceRecord
  resource: Resource
  secrets: Secrets
}

export const emptySecrets = ({ options }: Pick<Spec, 'options'>): Secrets => ({
  version: 1,
  config: {},
  secrets: {},
  options,
  tokenIds: [],
  retiring: [],
})

export const sealMemo = async ({ vault }: Runtime, id: string, memo: unknown): Promise<string | undefined> =>
  memo === undefined ? undefined : vault.seal(memo, placeOf('memo', id))

export const sealSecrets = ({ vault }: Runtime, id: string, secrets: Secrets): Promise<string> =>
  vault.seal(secrets, placeOf('secrets', id))

export const specOf = (record: ResourceRecord, options: Spec['options']): Spec => ({
  id: record.id,
  organizationId: record.organizationId,
  name: record.name,
  plan: record.plan,
  primaryRegion: record.primaryRegion,
  readRegions: JSON.parse(record.readRegions),
  ipAddress: record.ipAddress,
  options,
})

export async function openResource({ vault }: Runtime, record: ResourceRecord): Promise<OpenResource> {
  const { id, status, sealedSecrets, sealedMemo } = record
  if (status === 'deleted' || !sealedSecrets) throw new Error(`the secrets of ${id} have been erased`)
  const stored = await vault.open<Secrets>(sealedSecrets, placeOf('secrets', id))
  const secrets = { ...stored, retiring: stored.retiring.filter(({ until }) => until > Date.now()) }
  const isKept = status === 'kept'
  const resource = {
    ...specOf(record, secrets.options),
    config: secrets.config,
    secrets: secrets.secrets,
    retiringSecrets: secrets.retiring.map((old) => old.secrets),
    flyAppName: record.flyAppName,
    createdAt: record.createdAt,
    readyAt: record.readyAt,
    generation: record.generation,
    retries: record.retries,
    status: isKept ? 'error' : status,
    isPlanRequested: record.runningPlan === undefined || awaitsPlanChange(record),
    suspension: isKept ? 'It has been deleted.' : record.operatorSuspension,
    keptUntil: isKept ? record.keptUntil : undefined,
    isOverSpendingLimit: isOverSpendingLimit(record) || undefined,
    memo: sealedMemo && (await vault.open(sealedMemo, placeOf('memo', id))),
  }
  return { record, resource, secrets }
}

/** What to keep out of the log while a backend works on a resource. */
export const secretValuesOf = ({ config, secrets, retiringSecrets, options }: Resource): string[] =>
  stringsIn([config, secrets, options, retiringSecrets])

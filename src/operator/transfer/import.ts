// Takes on resources that the backend has already. Nothing is created, and their keys stay as they are.

import type { HTTPException } from 'hono/http-exception'
import * as z from 'zod/mini'
import { markStale } from '../../billing/revenue/revenue-sql.ts'
import { violated } from '../../db/guards.ts'
import { findResources } from '../../db/resource-lookup-sql.ts'
import { placeOf } from '../../db/sealed-sql.ts'
import { badRequest, conflict, isHttpError } from '../../lib/http-errors.ts'
import { isSameJson } from '../../lib/text.ts'
import { firstOpenDay } from '../../model/billing-calendar.ts'
import type { ResourceRecord } from '../../model/record.ts'
import { isUnanswered } from '../../model/record.ts'
import { enqueue } from '../../queue.ts'
import { requireDeclaredPlan } from '../../resources/changes/move-plan.ts'
import { arrive } from '../../resources/lifecycle/arrive.ts'
import type { Arrival } from '../../resources/lifecycle/events.ts'
import { arrivalStatements } from '../../resources/lifecycle/transition.ts'
import { emptySecrets, openResource, sealMemo, sealSecrets } from '../../resources/open-resource.ts'
import { phaseOf } from '../../resources/phase.ts'
import type { Runtime } from '../../runtime.ts'
import { extendImportJob, IMPORT_JOB } from '../fleet/job-sql.ts'
import { restoreCounters } from './account-sql.ts'
import type { Candidate, Warning } from './objections.ts'
import { findObjections } from './objections.ts'
import { restoreOrganizations, withSuspensions } from './organizations.ts'
import type { ImportRow } from './row.ts'
import { parseImportRow } from './row.ts'
import type { ExportedState, NewImport, PlainFields } from './transfer-sql.ts'
import { ifFree, insertOwnersAndTokens } from './transfer-sql.ts'

export const MOST_IMPORTED = 500
/** The sweep enqueues the rest. */
const ANNOUNCED_AT_ONCE = 20
const MOST_FAULTS_NAMED = 8

export const importRequest = z.lazy(() =>
  z.strictObject(
    {
      resources: z.array(z.unknown()).check(z.maxLength(MOST_IMPORTED)),
      announce: z.optional(z.boolean()),
      dry_run: z.optional(z.boolean()),
      skip_validation: z.optional(z.boolean()),
    },
    'takes only resources, announce, dry_run and skip_validation',
  ),
)

export type ImportRequest = z.output<typeof importRequest>

export interface ImportResult {
  imported: number
  /** How many the provider has already, or has had. They are left as they are. */
  existing: number
  /** The ids of the existing ones that are deleted, or have another name, plan or config than the request's. */
  different: string[]
  /** What the backend's `validate` has against the new ones, if anything. They are imported all the same. */
  warnings?: Warning[]
  /** Only in a dry run: a real one throws instead. */
  faults?: { index: number; reason: string }[]
}

interface Fault {
  index: number
  error: HTTPException
}

export async function importResources(runtime: Runtime, request: ImportRequest): Promise<ImportResult> {
  const { resources: given, announce = false, dry_run: isDryRun } = request
  const ids = given.map((row) => String(Object(row).id))
  const records = new Map((await runtime.db.all(findResources(ids))).map((record) => [record.id, record]))

  const result: ImportResult = { imported: 0, existing: 0, different: [] }
  const candidates: Candidate[] = []
  const exportedRows: ImportRow[] = []
  const faults: Fault[] = []
  for (const [index, value] of given.entries()) {
    try {
      const row = parseImportRow(value)
      if (ids.indexOf(row.id) !== index) throw badRequest('id is in the request twice.')
      const record = records.get(row.id)
      if (row.exported) exportedRows.push(row)
      if (!record || phaseOf(record).name === 'rolledBack') {
        const prepared = await prepare(runtime, row, announce)
        candidates.push({
          index,
          row: prepared,
          record: arrive(undefined, arrivalOf(prepared, announce), Date.now()),
        })
        result.imported++
      } else {
        if (await differs(runtime, row, record)) result.different.push(row.id)
        result.existing++
      }
    } catch (error) {
      if (!isHttpError(error)) throw error
      faults.push({ index, error })
    }
  }

  const warnings = request.skip_validation ? [] : await findObjections(runtime, candidates)
  if (warnings.length > 0) result.warnings = warnings
  if (isDryRun)
    return { ...result, faults: faults.map(({ index, error }) => ({ index, reason: error.message })) }
  if (faults.length > 0) throw refusalFor(faults)
  const fresh = candidates.map(({ row }) => row)
  // A trial must be there before the period that would start a new one.
  await restoreOrganizations(runtime, exportedRows, new Set(fresh.map(({ id }) => id)))
  if (fresh.length > 0) await store(runtime, await withSuspensions(runtime, fresh), records, announce)
  return result
}

function refusalFor(faults: Fault[]): HTTPException {
  const named = faults
    .slice(0, MOST_FAULTS_NAMED)
    .map(({ index, error }) => `resources.${index}: ${error.message}`)
  const refuse = faults.every(({ error }) => error.status === 409) ? conflict : badRequest
  return refuse(['Nothing was imported.', ...named].join(' '))
}

/** Throws if the id is not this row's to have. */
async function differs(runtime: Runtime, row: ImportRow, record: ResourceRecord): Promise<boolean> {
  if (record.organizationId !== row.organization_id) throw conflict('id belongs to another organization.')
  if (isUnanswered(record)) throw conflict('id is being ordered by Fly.io at this moment. Try again later.')
  if (record.deletedAt !== undefined || record.name !== row.name || record.plan !== row.plan) return true
  return (
    row.config !== undefined && !isSameJson(row.config, (await openResource(runtime, record)).secrets.config)
  )
}

async function prepare(runtime: Runtime, row: ImportRow, isAnnounced: boolean): Promise<NewImport> {
  const now = Date.now()
  requireDeclaredPlan(runtime, row.plan)
  if (row.bill_from !== undefined) {
    if (isAnnounced)
      throw badRequest('bill_from cannot go with announce: billing starts once Fly.io has accepted it.')
    const earliest = firstOpenDay(now)
    if (row.bill_from < earliest)
      throw badRequest(`bill_from must be ${earliest} or later, since earlier days are closed.`)
  }
  const billFrom = row.bill_from === undefined ? now : Date.parse(row.bill_from)
  const readRegions = [...new Set(row.read_regions)]
  const state = row.exported
    ? await checkExported(runtime, row.id, row.exported)
    : await sealRow(runtime, row, Math.min(billFrom, now))
  // A backend is asked for usage from the day on which the resource was first ready.
  const readyAt = state.hasBeenReady ? Math.min(billFrom, now) : undefined
  return { ...pickPlainFields(row), ...state, billFrom, readyAt, readRegions }
}

/** Without the values that are sealed, so that they never reach D1 in the clear. */
function pickPlainFields({
  config: _config,
  secrets: _secrets,
  options: _options,
  memo: _memo,
  exported: _exported,
  ...plain
}: ImportRow): PlainFields {
  return plain
}

async function sealRow(runtime: Runtime, row: ImportRow, createdAt: number): Promise<ExportedState> {
  const { id, config = {}, secrets = {}, options = {}, memo } = row
  return {
    version: 1,
    sealedSecrets: await sealSecrets(runtime, id, { ...emptySecrets({ options }), config, secrets }),
    sealedMemo: await sealMemo(runtime, id, memo),
    createdAt,
    generation: 1,
    retries: 0,
    hasBeenReady: true,
    isProtected: false,
    tokens: [],
  }
}

/** A value that does not open would otherwise fail every request and reconcile of its resource. */
async function checkExported({ vault }: Runtime, id: string, state: ExportedState): Promise<ExportedState> {
  const values = [
    [state.sealedSecrets, placeOf('secrets', id)],
    [state.sealedMemo, placeOf('memo', id)],
    ...state.tokens.map((token) => [token.sealedKey, placeOf('token-key', token.id)]),
  ]
  for (const [sealed, place = ''] of values.filter(([sealed]) => sealed !== undefined)) {
    await vault.open(sealed ?? '', place).catch((error: Error) => {
      throw badRequest(`exported cannot be opened: ${error.message}.`)
    })
  }
  return state
}

function arrivalOf(row: NewImport, isAnnounced: boolean): Arrival {
  const { id, name, plan, readRegions, sealedSecrets, sealedMemo, billFrom, readyAt } = row
  const { createdAt, generation, retries, operatorSuspension } = row
  const resource = {
    ...{ id, name, plan, readRegions, sealedSecrets, sealedMemo },
    ...{ createdAt, generation, retries, operatorSuspension, isProtected: Number(row.isProtected) },
    isSuspendedWithOrganization: Number(row.isSuspendedWithOrganization ?? false),
    organizationId: row.organization_id,
    userId: row.user_id,
    userRole: row.user_role,
    primaryRegion: row.primary_region,
    ipAddress: row.ip_address,
    flyAppName: row.fly_app_name,
  }
  const summary = isAnnounced ? "Created in the provider's console" : 'Imported'
  return { type: 'imported', resource, isAnnounced, billFrom, readyAt, summary }
}

async function store(
  runtime: Runtime,
  fresh: NewImport[],
  leftOver: Map<string, ResourceRecord>,
  isAnnounced: boolean,
): Promise<void> {
  const now = Date.now()
  const ids = fresh.map(({ id }) => id)
  const arrivals = fresh.map((row) => ({
    event: arrivalOf(row, isAnnounced),
    leftOver: leftOver.get(row.id),
  }))
  const organizationIds = new Set(fresh.map((row) => row.organization_id))
  try {
    await runtime.db.batch(
      isAnnounced ? undefined : markStale([...organizationIds], now),
      ...arrivalStatements(runtime, arrivals, undefined, now, ifFree(ids)),
      ...insertOwnersAndTokens(fresh),
      ...restoreCounters(
        fresh.flatMap(({ id, counters = [] }) => counters.map((counter) => ({ ...counter, resourceId: id }))),
      ),
      extendImportJob(fresh.length, now),
    )
  } catch (error) {
    throw violated(error, 'idsAreFree')
      ? conflict('Nothing was imported: another request has just taken one of the ids. Try again.')
      : error
  }
  runtime.rows.invalidate()
  enqueue(runtime, 'fleet', IMPORT_JOB)
  if (isAnnounced) for (const id of ids.slice(0, ANNOUNCED_AT_ONCE)) enqueue(runtime, 'webhook', id)
}

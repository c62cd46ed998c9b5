// What a move to another plan would touch, and what it would do to the monthly plan charges.

import * as z from 'zod/mini'
import { findPrices } from '../../billing/plans/price-sql.ts'
import { pricesOf } from '../../billing/plans/prices.ts'
import { findLiveResource } from '../../db/resource-lookup-sql.ts'
import { firstRow } from '../../db/results.ts'
import { label } from '../../lib/fields.ts'
import { badRequest } from '../../lib/http-errors.ts'
import { noSuchExtension } from '../../model/refusals.ts'
import { requireDeclaredPlan } from '../../resources/changes/move-plan.ts'
import type { Runtime } from '../../runtime.ts'
import type { MoveCounts } from './move-sql.ts'
import { countMove } from './move-sql.ts'

const plan = label.check(z.toLowerCase())
const dryRun = z.optional(z.boolean())

// Strict, since a misspelt `dry_run` would otherwise carry the move out.
export const resourceMoveRequest = z.lazy(() =>
  z.strictObject({ plan, dry_run: dryRun }, 'takes only plan and dry_run'),
)
export const fleetMoveRequest = z.lazy(() =>
  z.strictObject({ from: plan, to: plan, dry_run: dryRun }, 'takes only from, to and dry_run'),
)

/** The amounts are the plans' own prices for a whole month, without usage or read regions. */
export interface MovePreview {
  from: string
  to: string
  resources: number
  organizations: number
  monthly_cents_before: number
  monthly_cents_after: number
  monthly_cents_difference: number
}

export async function previewFleetMove(
  runtime: Runtime,
  from: string,
  to: string,
  resourceId?: string,
): Promise<MovePreview> {
  const target = requireDeclaredPlan(runtime, to)
  if (from === to) throw badRequest(`There is nothing to move: the plan is ${to} already.`)
  const { counts, priceRows } = await runtime.db.batch({
    counts: firstRow(countMove(from, to, resourceId)),
    priceRows: findPrices(),
  })
  const { resources, organizations, leaving, joining } = counts as MoveCounts

  // The stored terms also cover a plan that is no longer declared.
  const source = pricesOf(runtime, priceRows).findLast(
    (price) => price.plan === from && price.effectiveAt <= Date.now(),
  )?.terms
  if (!source) throw badRequest(`There has never been a plan ${from}.`)
  const before = source.monthlyCents * (source.scope === 'organization' ? leaving : resources)
  const after = target.monthlyCents * (target.scope === 'organization' ? joining : resources)
  const money = {
    monthly_cents_before: before,
    monthly_cents_after: after,
    monthly_cents_difference: after - before,
  }
  return { from, to, resources, organizations, ...money }
}

export async function previewResourceMove(runtime: Runtime, id: string, to: string): Promise<MovePreview> {
  const record = await runtime.db.first(findLiveResource(id))
  if (!record) throw noSuchExtension()
  return previewFleetMove(runtime, record.plan, to, id)
}

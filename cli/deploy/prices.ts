// Shows which prices a deploy would change, before it does.

import { confirm } from '@clack/prompts'
import type { ListedPlan } from '../../src/billing/plans/prices.ts'
import type { Terms } from '../../src/billing/rating/terms.ts'
import { countOf, formatCents } from '../../src/lib/quantity.ts'
import { DAY, dayOf, startOfDay } from '../../src/lib/time.ts'
import { findPlan } from '../../src/model/plan.ts'
import { readProjectPlans } from '../dev/project-plans.ts'
import { queryDatabase } from './account.ts'

/** A row of `prices`, with the number of resources that are on its plan. */
export interface DeployedPrice {
  plan: string
  effective_at: number
  terms: string
  resources: number
}

const DEPLOYED_PRICES = `
  SELECT plan, effective_at, terms, coalesce(resources, 0) AS resources FROM prices
  LEFT JOIN (SELECT plan, count(*) AS resources FROM resources WHERE deleted_at IS NULL GROUP BY plan) USING (plan)
  ORDER BY plan, effective_at`

/** The terms as their fields, such as `meters.calls.included`. Words round an amount, so they could hide a change. */
function fieldsOf(value: unknown, path: string[] = []): [string, unknown][] {
  if (typeof value !== 'object' || value === null) return [[path.join('.'), value]]
  return Object.entries(value).flatMap(([name, part]) => fieldsOf(part, [...path, name]))
}

function differencesOf(before: Terms, after: Terms): string[] {
  const [old, now] = [new Map(fieldsOf(before)), new Map(fieldsOf(after))]
  const show = (name: string, value: unknown): string =>
    name.endsWith('Cents') && typeof value === 'number' ? formatCents(value) : String(value ?? 'none')
  return [...new Set([...old.keys(), ...now.keys()])]
    .filter((name) => !/^(version|from|next\..*)$|(^|\.)label$/.test(name) && old.get(name) !== now.get(name))
    .map((name) => `  ${name}: ${show(name, old.get(name))} -> ${show(name, now.get(name))}`)
}

/** For each plan and each day from which its terms would differ from the deployed ones, a heading and the differences. */
export function priceChanges(
  deployed: DeployedPrice[],
  plans: Record<string, ListedPlan>,
  now: number,
): string[] {
  const tomorrow = startOfDay(now) + DAY
  return [...Map.groupBy(deployed, ({ plan }) => plan)].flatMap(([id, rows]) => {
    const resources = rows[0]?.resources ?? 0
    const name = `${id} (${countOf(resources, 'resource')})`
    const plan = findPlan(plans, id)
    if (!plan) return resources > 0 ? [`${name} is no longer declared. Restore it, marked retired.`] : []

    const nextStart = plan.next ? Date.parse(plan.next.from) : Infinity
    const starts = new Set([tomorrow, nextStart, ...rows.map(({ effective_at }) => effective_at)])
    let shown = ''
    return [...starts]
      .filter((start) => start >= tomorrow && start < Infinity)
      .sort((a, b) => a - b)
      .flatMap((start) => {
        const before = JSON.parse(rows.findLast(({ effective_at }) => effective_at <= start)?.terms ?? '{}')
        const differences = differencesOf(before, (start >= nextStart && plan.next) || plan)
        if (differences.join() === shown) return []
        shown = differences.join()
        return differences.length > 0 ? [`${name}, from ${dayOf(start)}:`, ...differences] : []
      })
  })
}

/** Throws if the operator declines. With no terminal, it prints the changes and goes on. */
export async function confirmPrices(config: string): Promise<void> {
  const deployed = await queryDatabase<DeployedPrice>(config, DEPLOYED_PRICES)
  if (deployed.length === 0) return
  // Some Workers cannot start without their production settings, and must still be deployable.
  const changes = await readProjectPlans(config).then(
    (plans) => priceChanges(deployed, plans, Date.now()),
    (error: Error) => [
      `The prices could not be compared, because the project did not start locally: ${error.message}`,
    ],
  )
  if (changes.length === 0) return console.log('No price changes.')
  console.log(['Prices that differ from the deployed ones:', ...changes].join('\n'))
  if (!process.stdin.isTTY) return
  if ((await confirm({ message: 'Deploy these prices?', initialValue: false })) !== true) {
    throw new Error('Nothing was deployed.')
  }
}

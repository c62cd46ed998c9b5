// The stored facts of one organization's month. The calculator takes them as true, and checks what is made of them.
import { DAY, startOfNextMonth } from '../time.ts'

const PERIODS = `
  SELECT resource_id AS resource, generation, plan, started_at AS "from", ended_at AS "to",
    (SELECT read_regions FROM period_regions AS r WHERE r.resource_id = p.resource_id AND r.generation = p.generation) AS regions,
    (SELECT deleted_at FROM resources WHERE id = resource_id) <= ended_at
      OR (resource_id, generation) IN (SELECT * FROM undone_deletions) AS endsInDeletion
  FROM plan_periods AS p WHERE organization_id = ?1 AND ended_at >= ?2 ORDER BY started_at, generation`

/** Late usage and corrections join these rows, on the day of the use, once the day that bills them has closed. */
const USES = `
  SELECT resource_id AS resource, generation, plan, meter, unixepoch(day) * 1000 AS day, sum(quantity) AS quantity
  FROM usage_written WHERE organization_id = ?1 AND month = ?2
  GROUP BY day, resource, generation, meter ORDER BY day, resource, generation`

export function readFacts(db, organization, month) {
  const start = Date.parse(month)
  const end = startOfNextMonth(start)
  const prices = db
    .query('SELECT * FROM prices ORDER BY effective_at')
    .map(({ plan, effective_at, terms }) => ({ plan, from: effective_at, ...JSON.parse(terms) }))
  const termsOn = (plan, day) => prices.findLast((price) => price.plan === plan && price.from <= day)

  // A plan's scope, and whether it is prorated, change only on the first of a month.
  const isShared = (plan) => termsOn(plan, start).scope === 'organization'
  const isProrated = (plan) => Boolean(termsOn(plan, start).prorateIncluded)

  /** A cut of an included amount waits for the next month, unless the plan refuses overage. */
  function includedOn(plan, meter, day) {
    const terms = termsOn(plan, day)
    const { included } = terms.meters[meter]
    if (terms.from <= start || terms.overage === 'refuse') return included
    return Math.max(included, includedOn(plan, meter, terms.from - DAY))
  }

  return {
    ...{ start, end, termsOn, includedOn, isShared, isProrated },
    holderOf: ({ resource, plan }) => (isShared(plan) ? plan : resource),
    periods: db.query(PERIODS, [organization, start]),
    uses: db.query(USES, [organization, month]),
    trials: db.query(
      'SELECT plan, started_at AS "from", ends_at AS "to" FROM trials WHERE organization_id = ?',
      [organization],
    ),
  }
}

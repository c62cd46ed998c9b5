import assert from 'node:assert/strict'
import { isoOf } from '../time.ts'

/** Periods without those of no length, and joined where one goes on with the same plan, as after a renaming. */
function joined(periods) {
  const stretches = []
  for (const { plan, from, to } of periods.filter(({ from, to }) => from < to)) {
    const last = stretches.at(-1)
    if (last?.plan === plan && last.to === from) last.to = to
    else stretches.push({ plan, from, to })
  }
  return stretches
}

const describe = ({ plan, from, to }) =>
  `${plan} from ${isoOf(from)} ${to === Infinity ? 'on' : `to ${isoOf(to)}`}`

export function checkPeriods({ host, resources }) {
  const rows = host.db.query('SELECT * FROM plan_periods ORDER BY started_at, ended_at')
  const rowsById = Map.groupBy(rows, (row) => row.resource_id)
  for (const { id, periods } of resources.values()) {
    const stored = (rowsById.get(id) ?? []).map(({ plan, started_at, ended_at }) => ({
      plan,
      from: started_at,
      to: ended_at === Number.MAX_SAFE_INTEGER ? Infinity : ended_at,
    }))
    const [actual, expected] = [joined(stored), joined(periods)]
    if (JSON.stringify(actual) === JSON.stringify(expected)) continue
    assert.fail(`${id} is billed [${actual.map(describe)}], but should be [${expected.map(describe)}]`)
  }
}

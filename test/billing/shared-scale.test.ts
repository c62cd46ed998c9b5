import { env } from 'cloudflare:workers'
import { expect, it } from 'vitest'
import { createMeteredWorld, metered } from '../support/metering.ts'
import { DAY } from '../support/world.ts'

async function withSharers(count, fields) {
  const world = await createMeteredWorld(
    { p: metered(3000, { scope: 'organization', ...fields }) },
    { now: '2095-04-11T00:00:00Z' },
  )
  await env.DB.exec(
    [
      `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count}) INSERT INTO plan_periods SELECT 'r' || i, 1, 'acme', 'n', 'p', unixepoch('2095-04-06') * 1000 + i - 1, 9007199254740991, NULL FROM n`,
      "INSERT INTO usage SELECT resource_id, '2095-04-07', 'm', '2095-04', 1, 'acme', 'n', 'p', 2, 9e15 FROM plan_periods WHERE resource_id != 'e'",
      "INSERT INTO plan_periods VALUES ('gone', 1, 'acme', 'n', 'p', unixepoch('2095-04-01') * 1000, unixepoch('2095-04-02') * 1000, NULL)",
    ].join('\n'),
  )
  world.jump(DAY)
  const rowsFor = async (work) => {
    const before = world.db.rowsRead
    await work()
    return world.db.rowsRead - before
  }
  const rowsRead = [await rowsFor(() => world.read(1)), await rowsFor(() => world.get('e'))]
  return { rowsRead, usage: (await world.get('e')).usage.m }
}

it.each([
  [{}, 3000],
  [{ prorateIncluded: true }, 2600],
])(
  'under a shared plan with %j, a collection and a GET read as many rows at 1,000 resources as at 10',
  async (fields, included) => {
    const [few, many] = [await withSharers(10, fields), await withSharers(1000, fields)]
    expect([few.usage, many.usage]).toMatchObject([
      { used: 21, included },
      { used: 2001, included },
    ])
    expect(many.rowsRead).toEqual(few.rowsRead)
  },
)

import { env } from 'cloudflare:workers'
import { expect, it } from 'vitest'
import { asOperator } from '../support/browser.ts'
import { expectNoTableScans, rows } from '../support/database.ts'
import { createMeteredWorld, metered } from '../support/metering.ts'
import { DAY, HOUR, MINUTE } from '../support/world.ts'

const countOf = async (table) => (await rows(`SELECT count(*) AS count FROM ${table}`))[0].count
const APRIL = 'from=2095-04-01&to=2095-04-30'

/** April has daily use, a gap, a change of plan, a rename, a late reading and a correction. */
async function busyApril() {
  const world = await createMeteredWorld({
    p: metered(100, { monthlyCents: 300, prorateIncluded: true }),
    q: metered(0),
  })
  world.jump(HOUR)
  for (let day = 1; day <= 30; day++) {
    if (day !== 9 && day !== 10) await world.read(day * 10)
    if (day === 12) await world.read(55, 9)
    if (day === 15) await world.change('q').then(() => world.read(400))
    if (day === 20) await world.fly('PATCH', '/extensions/e', { name: 'renamed' })
    if (day === 22) await world.correct(21, 7)
    world.backend.readings = []
    await world.run(DAY, DAY)
  }
  return world
}

it('a packed month has the same bill and revenue, item for item', async () => {
  const world = await busyApril()
  await world.run(8 * DAY, DAY)
  const figures = async () => {
    const operator = await asOperator(world)
    const pages = ['revenue?month=2095-04', 'revenue.csv?month=2095-04'].map(async (page) =>
      (await operator.request(`/admin/console/${page}`)).text.replace(/name="once" value="\w+"/g, ''),
    )
    return [
      await world.bill(APRIL),
      await world.bill('from=2095-04-14&to=2095-05-02'),
      ...(await Promise.all(pages)),
    ]
  }
  const before = await figures()
  expect([await countOf('usage'), await countOf('packed_usage')]).toEqual([30, 0])

  await world.run(3 * DAY, HOUR * 6)
  expect(await figures()).toEqual(before)
  expect([await countOf('usage'), await countOf('packed_usage')]).toEqual([0, 2])
  expect(await countOf('ledger_lines WHERE generation IS NOT NULL')).toBe(4)
  expect(await rows('SELECT day, total FROM usage_readings')).toEqual([])
  expect(await rows("SELECT 1 FROM revenue WHERE day < '2095-05'")).toEqual([])
  await expectNoTableScans()
})

it('a packed day is not billed again, can be corrected, and counts toward what is usual', async () => {
  const world = await busyApril()
  await world.run(12 * DAY, DAY)
  const [april, may] = [await world.bill(APRIL), await world.cents()]
  for (const [total, day] of [
    [400, 15],
    [300, 30],
    [210, 21],
    [55, 9],
  ])
    await world.read(total, day)
  expect(await world.cents()).toBe(may)

  await world.read(330, 30)
  expect(await world.cents()).toBe(may + 30)
  expect((await world.correct(29, 90, { id: 'c2' })).body).toMatchObject({ previous_total: 290, cents: -200 })
  await world.read(290, 29)
  expect([(await world.bill()).creditRemaining, await world.bill(APRIL)]).toEqual([170, april])

  await rows("UPDATE packed_usage SET days = json_set(days, '$[24]', 50000) WHERE days ->> 24 IS NOT NULL")
  await world.read(400_000)
  expect((await world.status()).held_usage).toBeUndefined()
})

it("packs an earlier release's months in bounded steps, and a bill is whole at every step", async () => {
  const world = await createMeteredWorld({ p: metered(50) }, { now: '2095-04-20T00:00:00Z' })
  const many = 'WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 250)'
  await env.DB.exec(
    [
      `${many} INSERT INTO resources (id, organization_id, user_id, created_at, name, plan, read_regions, status) SELECT 'r' || i, 'acme', 'u', 0, 'n', 'p', '[]', 'ready' FROM n`,
      `INSERT INTO plan_periods SELECT id, 1, 'acme', name, plan, unixepoch('2095-02-01') * 1000, 9007199254740991, NULL FROM resources WHERE id != 'e'`,
      `${many} INSERT INTO usage SELECT id, date('2095-02-01', i || ' days'), 'm', substr(date('2095-02-01', i || ' days'), 1, 7), 1, 'acme', name, plan, i + length(id), 9e15 FROM resources, n WHERE i < 40 AND id != 'e'`,
      "INSERT INTO usage VALUES ('r7', '2095-03-02', 'm', '2095-02', 1, 'acme', 'n', 'p', 9, 9e15)",
    ].join('\n'),
  )
  const bill = async () => JSON.stringify(await world.bill('from=2095-02-01&to=2095-03-31'))
  const before = await bill()
  await world.sweep()
  world.jump(MINUTE)
  await world.sweep()
  const left = [await countOf('usage')]
  while (left.at(-1) > 1 && left.length < 20) {
    await world.drain()
    left.push(await countOf('usage'))
    expect((await bill()) === before, `after step ${left.length}`).toBe(true)
    world.jump(1000)
  }
  const steps = left.slice(1).map((count, index) => left[index] - count)
  expect([left.at(-1), steps.length > 3, Math.max(...steps) <= 100 * 31]).toEqual([1, true, true])
})

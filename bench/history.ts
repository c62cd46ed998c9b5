// The space that a resource's history takes in a real D1 file, and the rows that a shared plan reads.
import { DAY, dayOf, monthOf, startOfMonth } from '../src/lib/time.ts'
import { withRig } from './rig.ts'
import { compare, heading, hit, rateOf, times } from './tools.ts'

const RESOURCES = 300
const DAYS = 800
const LATER = 2 ** 52

const numbered = (count) =>
  `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})`
const sizeOf = async (db) => (await db.prepare('SELECT 1').run()).meta.size_after

/** Adds each day's rows in turn, as use would. It ends on the fullest day: just before a month of 31 days is packed. */
async function bytesAfterUse(rig, isPacked) {
  const db = rig.env.DB
  const lastMonth = [-2, -3, -4]
    .map((months) => startOfMonth(Date.now(), months))
    .find((start) => startOfMonth(start, 1) - start === 31 * DAY)
  const first = lastMonth + (41 - DAYS) * DAY
  const empty = await sizeOf(db)
  await db.exec(
    [
      `${numbered(RESOURCES)} INSERT INTO resources (id, organization_id, user_id, created_at, name, plan, read_regions, status, sealed_secrets) SELECT lower(hex(randomblob(8))), lower(hex(randomblob(8))), 'u', 0, 'checkout-logs-' || i, 'starter', '[]', 'ready', printf('%680s', '') FROM n`,
      `INSERT INTO tokens SELECT id || id, organization_id, id, NULL, 'service', 'LOGS_TOKEN', printf('%76s', ''), printf('%111s', ''), 'user@customer.example', 0, ${LATER}, NULL, ${LATER} FROM resources`,
      `INSERT INTO plan_periods SELECT id, 1, organization_id, name, plan, ${first}, ${2 ** 53 - 1}, NULL FROM resources`,
      `UPDATE accounts SET settled_until = ${LATER}`,
      `INSERT INTO packing VALUES ('usage', '${monthOf(first)}', '', 0, NULL), ('revenue', '${monthOf(first)}', '', 0, NULL)`,
    ].join('\n'),
  )
  for (let at = first; at < first + DAYS * DAY; at += DAY) {
    const [day, purgeAt] = [dayOf(at), at + DAYS * DAY]
    const quantity = `100000000 + (unicode(id) * ${at / DAY} * 7919) % 900000000`
    await db.exec(
      [
        `INSERT INTO usage SELECT id, '${day}', 'ingested', '${monthOf(at)}', 1, organization_id, name, plan, ${quantity}, ${purgeAt} FROM resources`,
        `INSERT INTO usage_readings SELECT id, '${day}', 'ingested', ${quantity}, ${purgeAt} FROM resources`,
        `INSERT INTO revenue SELECT '${day}', organization_id, plan, 100 + unicode(id), ${purgeAt} FROM resources`,
      ].join('\n'),
    )
    if (!isPacked || !day.endsWith('-11') || at < startOfMonth(first, 1)) continue
    for (const id of ['usage', 'revenue']) {
      const takeStep = () => db.exec('UPDATE packing SET due_at = 0').then(() => rig.consume('packing', id))
      while (
        (await db.prepare('SELECT month FROM packing WHERE id = ?').bind(id).first('month')) < monthOf(at)
      )
        await takeStep()
    }
  }
  return ((await sizeOf(db)) - empty) / RESOURCES
}

export async function history() {
  const [packed, unpacked] = [
    await withRig((rig) => bytesAfterUse(rig, true)),
    await withRig((rig) => bytesAfterUse(rig, false)),
  ]
  heading('History', 'Packed', 'Never packed', 'Target')
  const [kilobytes, before] = [packed, unpacked].map((bytes) => (bytes / 1000).toFixed(1))
  console.log(
    `| A resource after ${DAYS} days, KB | ${kilobytes} | ${before} | at most 50: ${packed <= 50_000 ? 'met' : 'MISSED'} |`,
  )
}

/** Gives the organization `count` resources on one shared, prorated plan, each used on ten days. */
async function seedSharers(rig, database, count) {
  const db = rig.env[database]
  const headers = { 'X-Database': database }
  await hit(rig.signed(rig.create({ id: 'known', plan: 'pro' }), { database }))
  await hit({ url: `${rig.origin}/consume?kind=resource&resourceId=known`, headers })
  await hit(rig.signed({ method: 'GET', path: '/extensions/known' }, { database }))
  const month = monthOf(Date.now())
  await db.exec(
    [
      "UPDATE prices SET terms = json_set(terms, '$.scope', 'organization')",
      `${numbered(count - 1)} INSERT INTO plan_periods SELECT 'r' || i, 1, 'bench', 'n', 'pro', 0, ${2 ** 53 - 1}, NULL FROM n`,
      `${numbered(10)} INSERT INTO usage SELECT resource_id, printf('${month}-%02d', i), 'ingested', '${month}', 1, 'bench', 'n', 'pro', 1, ${LATER} FROM plan_periods, n`,
    ].join('\n'),
  )
}

export async function shared(rig) {
  await seedSharers(rig, 'SMALL_DB', 10)
  await seedSharers(rig, 'LARGE_DB', 10_000)
  const get = (database) => rig.signed({ method: 'GET', path: '/extensions/known' }, { database })
  async function collect(database) {
    await rig.env[database].exec('UPDATE resources SET due_at = 0')
    return hit({
      url: `${rig.origin}/consume?kind=resource&resourceId=known`,
      headers: { 'X-Database': database },
    })
  }

  heading('A shared plan', '10,000 resources', '10 resources', 'Ratio', 'Target')
  for (const [name, call] of Object.entries({
    'Signed GET': (database) => hit(get(database)),
    'A collection': collect,
  })) {
    await call('SMALL_DB')
    const [large, small] = [(await call('LARGE_DB')).cost.read, (await call('SMALL_DB')).cost.read]
    console.log(
      `| ${name}, rows read | ${large} | ${small} | ${(large / small).toFixed(2)} | at most 2: ${large <= 2 * small ? 'met' : 'MISSED'} |`,
    )
  }
  const milliseconds = (database) => async () =>
    1000 /
    (await rateOf(
      times(60, () => get(database)),
      1,
    ))
  await compare('Signed GET', 'ms', undefined, milliseconds('LARGE_DB'), milliseconds('SMALL_DB'))
}

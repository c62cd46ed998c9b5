// The rows that a shared plan reads.
import { monthOf } from '../src/lib/time.ts'
import { compare, heading, hit, numbered, rateOf, times } from './tools.ts'

const LATER = 2 ** 52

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

import { eventRequest } from '../cli/simulator/fly-client.ts'
import { sleep } from '../src/lib/time.ts'
import { logLines } from './logs.ts'
import { compare, heading, hit, rateOf, times } from './tools.ts'

const database = 'DB'

export async function cost(rig) {
  heading('Operation', 'D1 round trips', 'Rows read', 'Rows written')
  const report = async (name, reply) =>
    console.log(`| ${name} | ${Object.values((await reply).cost).join(' | ')} |`)
  const signed = (call) => hit(rig.signed(call, { database }))
  const metered = (request) =>
    hit({ ...request, url: rig.local(request.url), headers: { ...request.headers, 'X-Database': database } })
  // The organization, the user and the prices exist already, as they mostly do.
  // Its id is fixed, since a search of an index reads one row more if any id follows the one that it looks for.
  await rig.createStore({ id: 'a' })
  const path = '/extensions/e'
  const created = signed(rig.create({ id: 'e' }))
  await report('Signed POST', created)
  await report('Provisioning, in the queue', rig.consume('resource', 'e'))
  await report('A webhook', rig.consume('webhook', 'e'))
  await report('Signed GET', signed({ method: 'GET', path }))
  const { LOGS_URL: url, LOGS_TOKEN } = JSON.parse((await created).text).config
  const ingest = () =>
    metered({ method: 'POST', url, headers: { Authorization: LOGS_TOKEN }, body: logLines(10) })
  await report('Ingestion, first in an hour', ingest())
  await report('Ingestion, with the token cached', ingest())
  await report('Collecting usage', rig.consume('resource', 'e'))
  await report('Signed PATCH of the plan', signed({ method: 'PATCH', path, body: { plan: 'pro' } }))
  await report('An event', metered(eventRequest(rig.context, { machineId: 'm', status: 'started' })))
  await report('Signed DELETE', signed({ method: 'DELETE', path }))
  // Clean-up waits for the isolates' caches.
  await sleep(5100)
  await report('Clean-up, in the queue', rig.consume('resource', 'e'))
}

/** Idle resources, each with the rows that it keeps: a token, a billing period, a timeline and a day's usage. */
function seedSome(db, first, last) {
  const later = 2 ** 52
  const fill = (insert) =>
    db.prepare(`WITH RECURSIVE n (i) AS (SELECT ${first} UNION ALL SELECT i + 1 FROM n WHERE i < ${last}),
      r AS (SELECT printf('%016x', i * 2654435761 % 4294967296) AS id, 'org-' || (i / 5) AS org FROM n) ${insert} FROM r`)
  return db.batch([
    fill(`INSERT INTO resources (id, organization_id, user_id, created_at, name, plan, read_regions, status, sealed_secrets)
      SELECT id, org, 'u', 0, id, 'free', '[]', 'ready', printf('%680s', '')`),
    fill(`INSERT INTO tokens SELECT id || id, org, id, NULL, 'service', 'LOGS_TOKEN', printf('%76s', ''), printf('%111s', ''),
      'user@customer.example', 0, ${later}, NULL, ${later}`),
    fill(`INSERT INTO plan_periods SELECT id, 1, org, id, 'free', 0, ${later}, NULL`),
    fill(
      `INSERT INTO activity SELECT NULL, id, 0, 'user@customer.example', 'Created on the free plan', ${later}`,
    ),
    fill(
      `INSERT INTO usage SELECT id, '2026-01-01', 'ingested', '2026-01', 1, org, id, 'free', 1000000, ${later}`,
    ),
    fill(`INSERT INTO usage_readings SELECT id, '2026-01-01', 'ingested', 1000000, ${later}`),
  ])
}

/** Returns the database's size. */
async function seed(db, count) {
  for (let last = Math.min(count, 50_000); last <= count; last += 50_000)
    await seedSome(db, Math.max(last - 49_999, 1), last)
  // Leaves the accounts as they are just after the day's revenue has been summed, so the sweep finds no work.
  const { meta } = await db.prepare(`UPDATE accounts SET due_at = ${2 ** 52}`).run()
  return meta.size_after
}

export async function scale(rig) {
  await seed(rig.env.SMALL_DB, 1000)
  const size = await seed(rig.env.LARGE_DB, 1_000_000)
  const operations = {
    'Signed GET': (database) => rig.signed({ method: 'GET', path: '/extensions/known' }, { database }),
    'Idle sweep': (database) => ({ url: `${rig.origin}/sweep`, headers: { 'X-Database': database } }),
    'Signed POST': (database) => rig.signed(rig.create(), { database }),
  }
  for (const database of ['SMALL_DB', 'LARGE_DB']) {
    // A database's very first sweep is not idle: it reads every billing period, to find where packing starts.
    await hit(operations['Idle sweep'](database))
    await hit(rig.signed(rig.create({ id: 'known' }), { database }))
    await hit({
      url: `${rig.origin}/consume?kind=resource&resourceId=known`,
      headers: { 'X-Database': database },
    })
    await hit({
      url: `${rig.origin}/consume?kind=webhook&resourceId=known`,
      headers: { 'X-Database': database },
    })
  }
  heading('Scale: median (range)', '1,000,000 resources', '1,000 resources', 'Ratio', 'Target')
  for (const [name, request] of Object.entries(operations)) {
    const [large, small] = [await hit(request('LARGE_DB')), await hit(request('SMALL_DB'))].map(
      ({ cost }) => cost.read,
    )
    console.log(
      `| ${name}, rows read | ${large} | ${small} | | the same: ${large === small ? 'met' : 'MISSED'} |`,
    )
    const milliseconds = (database) => async () =>
      1000 /
      (await rateOf(
        times(60, () => request(database)),
        1,
      ))
    await compare(name, 'ms', { atMost: 1.2 }, milliseconds('LARGE_DB'), milliseconds('SMALL_DB'))
  }
  console.log(`\nThe large database takes ${Math.round(size / 1_000_000)} bytes a resource.`)
}

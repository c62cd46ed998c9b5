// The check that follows every test file is only worth having if it can fail.
import { describe, expect, it } from 'vitest'
import { asOperator } from '../support/browser.ts'
import { expectNoTableScans, takeScans, watchDatabase } from '../support/database.ts'
import { findUnused, INTENDED_SCANS, isIntended } from '../support/intended-scans.ts'
import { createWorld } from '../support/world.ts'

function run(text) {
  const parameters = [...text.matchAll(/\?/g)].map(() => 1)
  return watchDatabase()
    .prepare(text)
    .bind(...parameters)
    .all()
}

describe('the check for scans', () => {
  it.each([
    ['a column with no index', 'SELECT * FROM resources WHERE plan = ?'],
    ['a table under an alias', 'SELECT * FROM resources AS r WHERE r.plan = ?'],
    ['an alias in a subquery', 'SELECT (SELECT count(*) FROM users u WHERE u.name = ?)'],
    [
      'a subquery named after its table',
      'WITH users AS MATERIALIZED (SELECT * FROM main.users) SELECT * FROM users',
    ],
    ['a whole index', 'SELECT name FROM resources ORDER BY name'],
    ['a write', 'DELETE FROM users WHERE name = ?'],
    ['the least value of a column with no index', 'SELECT min(created_at) FROM resources'],
    [
      'an index that SQLite builds for one join',
      'SELECT * FROM json_each(?) LEFT JOIN users ON users.name = value',
    ],
    ['a range from the empty string', "SELECT * FROM prices WHERE plan > ''"],
    [
      'a range in a partial index',
      "SELECT count(*) FROM webhooks WHERE state = 'pending' AND resource_id > ''",
    ],
    [
      'a range above zero, despite its LIMIT',
      'SELECT * FROM resources WHERE disowned_at > 0 AND deleted_at IS NULL LIMIT ?',
    ],
    [
      'a range from zero, despite its LIMIT',
      'SELECT * FROM accounts WHERE due_at IS NOT NULL AND refreshed_at >= 0 ORDER BY refreshed_at LIMIT 1',
    ],
    ['a range with no end', 'SELECT * FROM resources WHERE id > ?'],
    ['a range with no start', 'SELECT * FROM nonces WHERE purge_at <= ?'],
    ['a range of row ids', 'SELECT * FROM activity WHERE id > ?'],
    ['a range of two columns', 'SELECT * FROM prices WHERE (plan, effective_at) > (?, ?)'],
    ['a range under an alias', 'SELECT * FROM resources AS r WHERE r.id > ?'],
    ['a range that is written as IS NOT NULL', 'SELECT id FROM resources WHERE due_at IS NOT NULL'],
    [
      'a range that is sorted before its LIMIT',
      'SELECT * FROM nonces WHERE purge_at < ? ORDER BY +nonce LIMIT 5',
    ],
    [
      "a range with only an inner query's LIMIT",
      'SELECT * FROM users WHERE id > ? AND name = (SELECT name FROM organizations WHERE id = ? LIMIT 1)',
    ],
    ["a range with only an outer query's LIMIT", 'SELECT (SELECT count(*) FROM users WHERE id > ?) LIMIT 1'],
    ['an intended step in another statement', 'SELECT * FROM prices'],
    [
      'another step in an intended statement',
      'SELECT *, (SELECT count(*) FROM users) FROM prices ORDER BY plan, effective_at',
    ],
  ])('fails for %s', async (_name, text) => {
    await run(text)
    await expect(expectNoTableScans()).rejects.toThrow(`in ${text}`)
  })

  it.each([
    ['a key', 'SELECT * FROM resources AS r WHERE r.id = ?'],
    ['a page after a cursor', 'SELECT * FROM resources WHERE id > ? ORDER BY id LIMIT ?'],
    ['a page of row ids', 'SELECT * FROM activity WHERE id > ? ORDER BY id LIMIT ?'],
    ['a page after two columns', 'SELECT * FROM prices WHERE (plan, effective_at) > (?, ?) LIMIT ?'],
    [
      'a page in a subquery',
      'DELETE FROM nonces WHERE nonce IN (SELECT nonce FROM nonces WHERE purge_at <= ? LIMIT ?)',
    ],
    ['a range with both ends', 'SELECT * FROM revenue WHERE day BETWEEN ? AND ?'],
    ['two columns with both ends', 'SELECT * FROM prices WHERE (plan, effective_at) > (?, ?) AND plan < ?'],
    ["a range of one organization's rows", 'SELECT * FROM usage WHERE organization_id = ? AND day >= ?'],
    ['the rows of a subquery', 'SELECT * FROM (SELECT value FROM json_each(?) AS list GROUP BY 1) AS own'],
    ['a list of values', 'SELECT * FROM (VALUES (1), (2))'],
    ['an intended scan', 'SELECT * FROM prices ORDER BY plan, effective_at'],
  ])('passes %s', async (_name, text) => {
    await run(text)
    await expectNoTableScans()
  })

  it('reports a scan once, so that it does not fail the files that follow', async () => {
    await run('SELECT * FROM users')
    await expect(expectNoTableScans()).rejects.toThrow('SCAN users')
    await expectNoTableScans()
  })
})

describe('the list of intended scans', () => {
  it('has no entry that the provider has stopped needing', async () => {
    // A new entry's statement must run here: add a request that reaches it.
    const world = await createWorld()
    await world.createReady()
    world.backend.converge = async () => ({ status: 'gone' })
    await world.createReady()
    const imported = { id: 'i', name: 'i', organization_id: 'o', user_id: 'u', plan: 'small', config: {} }
    await world.admin('POST', '/imports', { resources: [imported] })
    await world.drain()
    await world.sweep()
    await world.bill()
    await world.fetch('/healthz')
    await world.admin('GET', '/status')
    const operator = await asOperator(world)
    await operator.request('/admin')
    await operator.request('/admin/console/revenue')

    const scans = await takeScans()
    expect(findUnused(INTENDED_SCANS, scans), 'Remove these entries, or run their statements here').toEqual(
      [],
    )
    expect(scans.filter((scan) => !isIntended(scan))).toEqual([])
  })

  it('shows each step of an entry that matches nothing', async () => {
    await run('SELECT * FROM users')
    const entries = [
      { sql: 'FROM users', steps: ['SCAN users', 'SCAN prices'] },
      { sql: 'FROM users ORDER BY name', steps: ['SCAN users'] },
    ]
    expect(findUnused(entries, await takeScans())).toEqual([
      { sql: 'FROM users', steps: ['SCAN prices'] },
      { sql: 'FROM users ORDER BY name', steps: ['SCAN users'] },
    ])
  })

  it('gives a reason for each entry', () =>
    expect(INTENDED_SCANS.filter(({ reason }) => !reason)).toEqual([]))
})

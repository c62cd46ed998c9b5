// The benchmark's baseline, or floor: the same storage work with no framework, checks or cryptography.

import { DurableObject } from 'cloudflare:workers'
import { findWithQuotaFacts } from '../src/billing/quotas/quota-sql.ts'

// As long as the real sealed values and caveats.
const SEALED_SECRETS = 'x'.repeat(680)
const SEALED_KEY = 'x'.repeat(111)
const CAVEATS = 'x'.repeat(76)

export class BareStore extends DurableObject {
  constructor(context, env) {
    super(context, env)
    context.storage.sql.exec('CREATE TABLE IF NOT EXISTS chunks (data BLOB)')
  }

  append(bytes) {
    for (let start = 0; start < bytes.byteLength; start += 262_144) {
      this.ctx.storage.sql.exec('INSERT INTO chunks VALUES (?)', bytes.slice(start, start + 262_144))
    }
  }
}

export async function floor(request, { FLOOR_DB: db, BARE_STORES }) {
  const { pathname, searchParams } = new URL(request.url)
  const last = pathname.split('/').pop()
  const now = Date.now()
  const run = (statements) =>
    db.batch(statements.map(([text, ...values]) => db.prepare(text).bind(...values)))
  const spend = (nonce) => ['INSERT INTO nonces VALUES (?, ?)', nonce, now]

  // Under /same-rows/ the floor reads and writes all the rows that the product does, and otherwise the
  // minimum.
  const hasSameRows = pathname.includes('/same-rows/')
  const receipt = hasSameRows ? [['INSERT INTO receipts VALUES (?, ?)', now, crypto.randomUUID()]] : []

  if (last === 'logs') {
    await BARE_STORES.getByName('bare').append(await request.arrayBuffer())
    return Response.json({})
  }
  if (last === 'usage') {
    const ids = JSON.stringify((await request.json()).events.map(({ id }) => id))
    await run([['INSERT OR IGNORE INTO usage_events SELECT value, ? FROM json_each(?)', now, ids]])
    return Response.json({})
  }
  if (request.method === 'GET') {
    const { text, parameters } = findWithQuotaFacts(last, now, { withPrices: false, withSharing: false })
    const minimum = [
      ['SELECT * FROM resources WHERE id = ?', last],
      ['SELECT meter, sum(quantity) FROM usage WHERE resource_id = ? GROUP BY meter', last],
    ]
    const [, { results }] = await run([
      spend(searchParams.get('nonce')),
      ...(hasSameRows ? [[text, ...parameters]] : minimum),
      ...receipt,
    ])
    return Response.json(results[0])
  }
  const { id, name, nonce, organization_id: org, user_id: user, user_email: email } = await request.json()
  await run([
    spend(nonce),
    ...receipt,
    [
      `INSERT INTO resources (id, organization_id, user_id, name, plan, read_regions, sealed_secrets, created_at, due_at)
       VALUES (?, ?, ?, ?, 'free', '[]', ?, ?, ?)`,
      ...[id, org, user, name, SEALED_SECRETS, now, now],
    ],
    ["INSERT INTO activity VALUES (NULL, ?, ?, ?, 'Created on the free plan', ?)", id, now, email, now],
    ['INSERT OR IGNORE INTO users VALUES (?, ?, NULL)', user, email],
    ['INSERT OR IGNORE INTO organizations VALUES (?, ?)', org, org],
    ["INSERT OR IGNORE INTO memberships VALUES (?, ?, 'admin')", user, org],
    [
      "INSERT INTO tokens VALUES (?, ?, ?, NULL, 'service', 'LOGS_TOKEN', ?, ?, ?, ?, ?, NULL, ?)",
      ...[nonce, org, id, CAVEATS, SEALED_KEY, email, now, now, now],
    ],
  ])
  return Response.json({ id, name })
}

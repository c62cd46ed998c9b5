// Keeps the batches that the product runs, and then times each of their statements by itself in another database.
import product from '../../src/index.ts'

export { LogStore } from '../../src/index.ts'
export { BareStore } from '../floor.ts'

const batches = []

const recording = (db) => ({
  prepare: (text) => ({ bind: (...values) => ({ text, values }) }),
  batch(statements) {
    batches.push(statements)
    return run(db, statements)
  },
})

const run = (db, statements) =>
  db.batch(statements.map(({ text, values }) => db.prepare(text).bind(...values)))

/** Like statements go in one batch, so that the round trip and the commit hardly count. */
async function replay(db) {
  const recorded = batches.splice(0)
  const costs = []
  for (const [index, { text }] of recorded[0].entries()) {
    const start = performance.now()
    await run(
      db,
      recorded.map((statements) => statements[index]),
    )
    costs.push({ text, ms: (performance.now() - start) / recorded.length })
  }
  return costs
}

export default {
  async fetch(request, env, context) {
    const { pathname } = new URL(request.url)
    if (pathname === '/replay') return Response.json(await replay(env.SMALL_DB))
    if (pathname === '/forget') return Response.json(batches.splice(0).length)
    return product.fetch(request, { ...env, DB: recording(env.DB) }, context)
  },
}

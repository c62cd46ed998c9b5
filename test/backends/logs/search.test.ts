import { expect, it } from 'vitest'
import { signedIn } from '../../support/browser.ts'
import { createLogsWorld } from '../../support/logs-world.ts'

const START = Date.parse('2095-03-10T00:00:00Z')
const at = (seconds, msg, more) => ({ time: START + seconds * 1000, msg, ...more })

async function allPages(world, parameters, betweenPages = () => {}) {
  const pages = []
  for (let cursor = ''; cursor !== undefined; ) {
    const page = await world.search({ ...parameters, cursor })
    pages.push(page.entries.map(({ message }) => message.trim()))
    cursor = page.next_cursor
    await betweenPages()
  }
  return pages
}

it('filters by literal text, level, app and time', async () => {
  const world = await createLogsWorld()
  await world.ingest(
    JSON.stringify([
      at(0, '100% done', { level: 'info', app: 'web' }),
      at(10, "Échec a.c'--", { level: 'WARNING', app: 'api', request: { id: 'req_9' } }),
      at(20, 'abc', { level: 40, app: 'web' }),
    ]),
  )
  for (const [parameters, messages] of [
    [{ q: '%' }, ['100% done']],
    [{ q: 'a.c' }, ["Échec a.c'--"]],
    [{ q: 'éCHEC' }, ["Échec a.c'--"]],
    [{ q: 'req_9' }, ["Échec a.c'--"]],
    [{ q: 'request' }, []],
    [{ level: 'Warn', app: 'web' }, ['abc']],
    [{ from: '2095-03-10T01:00:10 01:00', to: START / 1000 + 20 }, ["Échec a.c'--"]],
    [{ q: '', level: '', limit: 2 }, ['abc', "Échec a.c'--"]],
  ]) {
    expect(await world.messagesOf(parameters)).toEqual(messages)
  }
})

it.each([
  [{ limit: 1001 }, 'limit must be a whole number from 1 to 1000.'],
  [{ from: 'yesterday' }, 'from must be a time, such as 2026-12-21T09:30:00Z, or Unix seconds.'],
  [{ cursor: '1.2' }, 'cursor must be the next_cursor of a reply.'],
])('refuses %j', async (parameters, error) => {
  expect(await (await createLogsWorld()).search(parameters)).toEqual({ error, status: 400 })
})

it('pages newest first through batches that arrived out of order, while more arrive', async () => {
  const world = await createLogsWorld()
  for (const seconds of [
    [5, 1, 8],
    [2, 9, 4],
    [7, 3, 6, 6],
  ])
    await world.ingest(JSON.stringify(seconds.map((second) => at(second, `${second}`))))
  const pages = await allPages(world, { limit: 3 }, () => world.ingest(JSON.stringify(at(2, 'late'))))
  expect(pages).toEqual([['9', '8', '7'], ['6', '6', '5'], ['4', '3', '2'], ['1']])
})

it('reads a bounded part of a large store in each call, and yet gives each line once', async () => {
  const world = await createLogsWorld()
  const padding = ' '.repeat(1000)
  for (let batch = 0; batch < 3; batch++) {
    await world.ingest(
      JSON.stringify(Array.from({ length: 4000 }, (_, index) => at(index, `${batch}-${index}${padding}`))),
    )
  }
  const needle = await allPages(world, { q: '1-0 ' })
  expect([needle.length, needle.flat()]).toEqual([3, ['1-0']])
  const everything = (await allPages(world, { limit: 700 })).flat()
  expect([everything.length, new Set(everything).size]).toEqual([12_000, 12_000])
  expect(await allPages(world, { to: START + 1000 })).toEqual([['2-0', '1-0', '0-0']])
})

it('lines from a wrong clock hide neither the newest lines nor a range of time', async () => {
  const world = await createLogsWorld()
  for (let batch = 0; batch < 30; batch++) {
    const lines = Array.from({ length: 200 }, (_, index) =>
      at(batch * 200 + index, `${batch * 200 + index}`, { padding: 'x'.repeat(1000) }),
    )
    const strays = batch < 25 ? [at(86_400, 'fast'), at(-86_400, 'slow')] : []
    await world.ingest(JSON.stringify([...lines, ...strays]))
  }
  expect(await world.messagesOf({ limit: 27 })).toEqual([...Array(25).fill('fast'), '5999', '5998'])
  expect(await allPages(world, { from: START + 10_000, to: START + 12_000 })).toEqual([['11', '10']])
})

it('follows what arrives, whatever its timestamps', async () => {
  const world = await createLogsWorld()
  await world.ingest('before')
  const { tail } = await world.search()
  await world.ingest(JSON.stringify([at(0, 'old but new'), at(1, 'other')]))
  const page = await world.search({ after: tail, q: 'old' })
  expect(page).toMatchObject({ entries: [{ message: 'old but new' }], tail: 3 })
  expect(await world.search({ after: page.tail })).toEqual({ entries: [], tail: 3 })
})

it('the dashboard panel searches, and shows lines as text', async () => {
  const world = await createLogsWorld()
  await world.ingest('<script>alert(1)</script>\nother')
  const browser = await signedIn(world, { acme: 'member' })
  const { text } = await browser.request(`/dashboard/resources/${world.id}?q=alert&follow=on`)
  expect(text).toMatch(/id="log-lines" data-live.*&lt;script&gt;alert/)
  expect(text).not.toContain('other')
})

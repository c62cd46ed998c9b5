import { expect, it } from 'vitest'
import { logsBackend } from '../../src/backends/logs/index.ts'
import { createWorld } from '../support/world.ts'

const reference = import.meta.glob('../../docs/reference/*.md', {
  query: '?raw',
  import: 'default',
  eager: true,
})

const withoutNames = (route) => route.replace(/\{.*?\}/g, '{}')

it('the reference has a heading for each route, and for no other', async () => {
  const world = await createWorld({ backend: logsBackend() })
  const { paths } = (await world.fetch('/openapi.json')).body
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
  )
  const headings = Object.values(reference).flatMap(
    (page) => page.match(/(?<=^#+ `)[A-Z]+ \/.*(?=`$)/gm) ?? [],
  )
  expect(headings.map(withoutNames).sort()).toEqual(routes.map(withoutNames).sort())
})

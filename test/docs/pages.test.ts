import { execFileSync } from 'node:child_process'
import { existsSync, globSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, it } from 'vitest'
import { TEMPLATES } from '../../cli/templates.ts'
import manifest from '../../package.json' with { type: 'json' }
import { pageAt, pages } from './pages.ts'

/** As GitHub makes it. */
const anchorOf = (heading) =>
  heading
    .toLowerCase()
    .replace(/[^\p{L}\d _-]/gu, '')
    .replaceAll(' ', '-')

const linksIn = ({ prose }) => [...prose.matchAll(/\]\(([^)]*)\)/g)].map(([, target]) => target)

it('every link leads to a file and a heading that exist, or is an https URL', () => {
  const isBroken = (path, target) => {
    if (URL.canParse(target)) return !target.startsWith('https://')
    const [file, anchor] = target.split('#')
    const linked = file ? join(dirname(path), file) : path
    return anchor ? !pageAt(linked)?.headings.map(anchorOf).includes(anchor) : !existsSync(linked)
  }
  const links = pages.flatMap((page) => linksIn(page).map((target) => [page.path, target]))
  expect(links.length).toBeGreaterThan(200)
  expect(links.filter(([path, target]) => isBroken(path, target))).toEqual([])
})

it('the README lists every page, in the order start, guides, reference and background', () => {
  const [, contents] = pageAt('README.md').prose.split('## The manual')
  const listed = linksIn({ prose: contents }).filter((target) => target.startsWith('docs/'))
  expect(listed.toSorted()).toEqual(globSync('docs/**/*.md').sort())
  expect([...new Set(listed.map((path) => path.split('/')[1]))]).toEqual([
    'start',
    'guides',
    'reference',
    'background',
  ])
})

it('every page that the source or a template names exists', () => {
  const named = execFileSync('git', ['grep', '-ohE', 'docs/[a-z/-]+\\.md', '--', ':!migrations'], {
    encoding: 'utf8',
  })
  const manuals = Object.values(TEMPLATES).map(({ manual }) => `docs/${manual}`)
  expect([...named.trim().split('\n'), ...manuals].filter((path) => !existsSync(path))).toEqual([])
})

it('no table cell holds more than 200 characters', () => {
  const cells = pages.flatMap(({ prose }) => prose.match(/(?<=^\|.*)[^|\n]+(?=\|)/gm) ?? [])
  expect(cells.length).toBeGreaterThan(500)
  expect(cells.filter((cell) => cell.trim().length > 200)).toEqual([])
})

it('every message in the troubleshooting page is in the source', () => {
  const source = globSync(['{src,cli}/**/*.ts', 'examples/*/stand-in/*.ts']).map((path) =>
    readFileSync(path, 'utf8'),
  )
  const messages = pageAt('docs/guides/troubleshooting.md').headings.flatMap(
    (heading) => /^`([^`]+)`$/.exec(heading)?.[1] ?? [],
  )
  const isInSource = (message) =>
    source.some((text) => message.split('…').every((part) => text.includes(part)))
  expect(messages.length).toBeGreaterThan(20)
  expect(messages.filter((message) => !isInSource(message))).toEqual([])
})

it('every kind of alert has a runbook', () => {
  const [kinds] = /interface Alert.*IncidentKind =.*?\n/s.exec(readFileSync('src/model/notice.ts', 'utf8'))
  const { headings } = pageAt('docs/guides/alerts.md')
  expect(headings.slice(headings.indexOf('Runbooks') + 1)).toEqual(kinds.match(/(?<=[|=] ')[a-z-]+/g))
})

it("the README installs this version's tarball", () =>
  expect(pageAt('README.md').text).toContain(`./fly-extension-provider-${manifest.version}.tgz`))

// Keeps docs/background/architecture.md, and the layout that it describes, true.
import { execFileSync, spawnSync } from 'node:child_process'
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { expect, it } from 'vitest'
import { scratchDirectory } from '../support/process.ts'

const page = readFileSync('docs/background/architecture.md', 'utf8')
const diagram = (type) => new RegExp(`\`\`\`mermaid\n${type}\n(.*?)\`\`\``, 's').exec(page)[1]
const namesIn = (text, pattern) => [...new Set([...text.matchAll(pattern)].map(([, name]) => name))].sort()

it('the state diagram has exactly the phases of the type', () => {
  const [types] = readFileSync('src/resources/phase.ts', 'utf8').split('export type Phase')
  const moves = diagram('stateDiagram-v2').replace(/:.*|state \w+ \{/g, '')
  expect(namesIn(moves, /\b([a-z]\w+)/g)).toEqual(namesIn(types, /name: '(\w+)'/g))
})

it('the page shows or names every table', () => {
  const drawn = diagram('erDiagram').replace(/:.*|\S*--\S*/g, '')
  const [machinery] = /The other tables are machinery.*/.exec(page)
  const shown = [...namesIn(drawn, /(\w+)/g), ...namesIn(machinery, /`(\w+)`/g)]
  expect(shown.sort()).toEqual(namesIn(readFileSync('schema.sql', 'utf8'), /CREATE TABLE (\w+)/g))
})

it('every path that the page names exists', () => {
  const paths = namesIn(page, /`((?:src|test)\/[^`]*)`/g)
  expect(paths.length).toBeGreaterThan(10)
  expect(paths.filter((path) => !existsSync(path))).toEqual([])
})

it('no folder holds more than 20 files', () => {
  const files = execFileSync('git', ['ls-files'], { encoding: 'utf8' }).split('\n')
  const counts = {}
  for (const folder of files.map(dirname)) counts[folder] = (counts[folder] ?? 0) + 1
  expect(Object.entries(counts).filter(([, count]) => count > 20)).toEqual([])
})

it('the linter refuses an import from a higher layer, and allows one from a lower', () => {
  const upward = {
    'src/lib/a.ts': '../model/plan.ts',
    'src/db/a.ts': '../runtime.ts',
    'src/outbox/notices/a.ts': '../../billing/usage/collect.ts',
    'src/billing/rating/a.ts': '../../db/database.ts',
    'src/billing/usage/a.ts': '../../resources/phase.ts',
    'src/resources/changes/a.ts': '../reconciler/reconcile.ts',
    'src/resources/reconciler/a.ts': '../provisioning/provision.ts',
    'src/http/a.ts': '../routes/sso.ts',
    'src/backends/logs/search/a.ts': '../../../db/database.ts',
    'src/a.ts': './backends/logs/index.ts',
  }
  const root = scratchDirectory()
  cpSync('biome.json', join(root, 'biome.json'))
  for (const [file, target] of Object.entries({ ...upward, 'src/routes/a.ts': '../http/body.ts' })) {
    mkdirSync(dirname(join(root, file)), { recursive: true })
    writeFileSync(join(root, file), `import '${target}'\n`)
  }
  const flags = ['--vcs-enabled=false', '--reporter=github']
  const { stdout } = spawnSync(resolve('node_modules/.bin/biome'), ['lint', ...flags], {
    cwd: root,
    encoding: 'utf8',
  })
  expect(namesIn(stdout, /noRestrictedImports,file=.*?(src\/[^,]+)/g)).toEqual(Object.keys(upward).sort())
})

// Compiles the manual's TypeScript. docs/background/test-suite.md explains the kinds of block.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { join, resolve } from 'node:path'
import { expect, it } from 'vitest'
import manifest from '../../package.json' with { type: 'json' }
import { launch } from '../support/process.ts'
import { pageAt, pages } from './pages.ts'

// Inside the checkout, so that samples find its packages.
const FOLDER = '.wrangler/samples'

/** Each entry of the package, with its source file. */
const ENTRIES = Object.entries(manifest.exports).map(([path, built]) => [
  join(manifest.name, path),
  resolve(built.replace('dist/', '').replace(/js$/, 'ts')),
])

/** What a block may name after `in=` or `signature=`. */
const TYPES = {
  Backend: 'Backend<Env>',
  IssuingBackend: 'IssuingBackend<Env>',
  Options: 'ProviderOptions<Env>',
  Methods: 'Omit<typeof provider, keyof Provider>',
  Exports: ENTRIES.map(([name]) => `typeof import('${name}')`).join(' & '),
  Plan: 'Plan',
  Meter: 'Meter',
  MachinesService: 'MachinesService',
  TestProvider: 'TestProvider',
}

const samples = pages
  .flatMap(({ blocks }) => blocks)
  .filter(({ language }) => /^(tsx?|typescript)$/.test(language))
const quotedFileOf = ({ code }) => /^\/\/ ((?:src|stand-in)\/\w+\.ts)\n/.exec(code)?.[1]

/** Makes every export of the package global, as a type or a value, and zod too. */
function globalExports() {
  const lines = ENTRIES.flatMap(([entry, file], index) => {
    const source = readFileSync(file, 'utf8')
    const listed = [...source.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap(([, names]) =>
      names.split(','),
    )
    const declared = source.match(/(?<=^export (?:const|function|interface) )\w+/gm) ?? []
    const names = new Set(
      [...listed, ...declared].map((name) => name.replace(/\btype /, '').trim()).filter(Boolean),
    )
    const aliases = [...names].map((name) => `export import ${name} = entry${index}.${name}`)
    return [`import * as entry${index} from '${entry}'`, `declare global { ${aliases.join('; ')} }`]
  })
  return [...lines, "import * as zod from 'zod'", 'declare global { export import z = zod }'].join('\n')
}

function moduleOf({ frame, code }) {
  const [kind, name] = frame.split('=')
  if (kind === 'in') return `export const sample: Partial<${TYPES[name]}> = {\n${code}}`
  if (kind !== 'signature') return code
  return `export interface Documented {\n${code}}
    declare const real: Pick<${TYPES[name]}, keyof Documented>
    export const documented: Documented = real`
}

/** A module that compiles only if every member of the type has a signature somewhere in the manual. */
function completenessOf(name, files) {
  const isAbout = ({ frame }) =>
    frame === `signature=${name}` || (name === 'IssuingBackend' && frame === 'signature=Backend')
  const documented = files.filter(isAbout).map(({ file }) => `keyof import('./${file}').Documented`)
  return `export const undocumented: Record<Exclude<keyof (${TYPES[name]}), ${documented.join(' | ')}>, never> = {}`
}

/** Returns what the compiler prints. */
async function compile(samples) {
  rmSync(FOLDER, { recursive: true, force: true })
  mkdirSync(join(FOLDER, 'src'), { recursive: true })
  const write = (file, text) => writeFileSync(join(FOLDER, 'src', file), text)
  const files = samples
    .filter((sample) => !quotedFileOf(sample))
    .map((sample) => ({
      ...sample,
      file: `${sample.path.replaceAll('/', '-')}-${sample.line}.${sample.language}`,
    }))

  for (const sample of files) write(sample.file, moduleOf(sample))
  for (const name of Object.keys(TYPES)) write(`all-of-${name}.ts`, completenessOf(name, files))
  write('exports.d.ts', globalExports())
  write('backend.ts', 'export declare const backend: Backend<Env>')

  // A vendor's own settings, with the package's source in the place of its build.
  const compilerOptions = {
    lib: JSON.parse(readFileSync('tsconfig.json', 'utf8')).compilerOptions.lib,
    paths: Object.fromEntries(ENTRIES.map(([name, file]) => [name, [file]])),
    moduleDetection: 'force',
  }
  const include = ['src', resolve('test/docs/names.ts'), resolve('src/**/*.d.ts')]
  writeFileSync(join(FOLDER, 'package.json'), '{ "type": "module" }')
  writeFileSync(
    join(FOLDER, 'tsconfig.json'),
    JSON.stringify({ extends: resolve('template/tsconfig.json'), compilerOptions, include }),
  )
  const { stdout, stderr } = await launch('npx', ['tsc', '-p', FOLDER]).done
  return stdout + stderr
}

it('every sample compiles, and every member has a signature that fits the real one', async () => {
  expect(samples.length).toBeGreaterThan(100)
  expect(await compile(samples)).toBe('')
})

it('the check finds a wrong sample of each kind, and a member with no signature', async () => {
  const wrong = [
    ['', "createProvider({ backend, nmae: 'Flags' })"],
    ['', 'await tested.advance({ years: 1 })'],
    ['in=Backend', "converge: async () => ({ status: 'done' }),"],
    ['signature=Backend', 'destroy(resource: Resource): Promise<string>'],
    ['signature=Exports', 'createServer(): void'],
  ].map(([frame, code], line) => ({ path: 'wrong', line, language: 'ts', frame, code }))
  const output = await compile([...samples.filter(({ code }) => !code.startsWith('trialDays')), ...wrong])
  expect([...new Set(output.match(/[\w-]+(?=\.ts\()/g))].sort()).toEqual([
    'all-of-Plan',
    ...wrong.map(({ line }) => `wrong-${line}`),
  ])
})

// `npm run check` compiles the example, so a block that is a part of it compiles.
it('a sample that names a file of the saas example is a part of that file, word for word', () => {
  const unindented = (code) => code.replace(/^ +/gm, '')
  const quotes = samples.filter(quotedFileOf)
  expect(quotes).not.toEqual([])
  for (const quote of quotes) {
    const file = readFileSync(`examples/saas/${quotedFileOf(quote)}`, 'utf8')
    expect(unindented(file)).toContain(unindented(quote.code.replace(/.*\n/, '')))
  }
})

it("the guide to testing shows the whole of the template's test of a month", () =>
  expect(pageAt('docs/guides/testing.md').blocks.map(({ code }) => code)).toContain(
    readFileSync('template/test/month.test.ts', 'utf8'),
  ))

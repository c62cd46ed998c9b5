import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { readImportFile } from '../../cli/import-file.ts'
import { scratchDirectory } from '../support/process.ts'

const file = join(scratchDirectory(), 'resources')
function read(content) {
  writeFileSync(file, content)
  return Array.fromAsync(readImportFile(file))
}

const HEADER = 'id,name,organization_id,user_id,plan,config.Api_KEY,options.size,read_regions,bill_from'
const ROW = '007,Café,org,u,pro,"a;b,c",3,syd mad,2095-04-01'
const RESOURCE = {
  id: '007',
  name: 'Café',
  organization_id: 'org',
  user_id: 'u',
  plan: 'pro',
  config: { Api_KEY: 'a;b,c' },
  options: { size: 3 },
  read_regions: ['syd', 'mad'],
  bill_from: '2095-04-01',
}
const withSemicolons = (line) => line.replaceAll(/,(?!c")/g, ';')

it.each([
  ['plain CSV', `${HEADER}\n${ROW}\n`],
  [
    "a spreadsheet's",
    `\uFEFFCustomers, April;;\r\n\r\n${withSemicolons(HEADER)}\r\n;;;;\r\n${withSemicolons(ROW)}\r\n\r\n`,
  ],
  [
    'other letter case',
    `ID,Name,Organization ID,User-Id,PLAN,Config.Api_KEY,OPTIONS.size,Read Regions,Bill From\n${ROW.replaceAll('-0', '/0')}`,
  ],
  ['UTF-16', Buffer.from(`\uFEFF${HEADER}\n${ROW}`, 'utf16le')],
  [
    'JSON in a cell',
    `${HEADER.replace('config.Api_KEY', 'config')}\n${ROW.replace('"a;b,c"', '"{""Api_KEY"":""a;b,c""}"')}`,
  ],
  ['JSON Lines', `\uFEFF\r\n${JSON.stringify(RESOURCE)}\r\n\r\n`],
])('reads %s', async (_, content) => {
  expect((await read(content)).map(({ resource }) => resource)).toEqual([RESOURCE])
})

it.each([
  [`${HEADER},Notes\n${ROW},hunter2`, 'has the column Notes, which an import does not know'],
  [`${HEADER}\n${ROW}\n008,n,o,u,p,"hunter2`, 'Look for a quote that is not closed'],
  ['id,name\n1,hunter2', 'has no header with the column organization_id, user_id, plan'],
  ['[{"id":"hunter2"}]', 'is a JSON list'],
])('refuses %j without quoting it', async (content, reason) => {
  const { message } = await read(content).catch((error) => error)
  expect([message, message.includes('hunter2')]).toEqual([expect.stringContaining(reason), false])
})

it('gives the line of each row that cannot be read', async () => {
  expect(await read('{"id":"a"}\n\n{"config":hunter2}\n5')).toEqual([
    { line: 1, resource: { id: 'a' } },
    { line: 3, fault: 'it is not one JSON object.' },
    { line: 4, fault: 'it is not one JSON object.' },
  ])
})

it.each([
  ['TRUE', true],
  ['False', false],
  ['"""TRUE"""', 'TRUE'],
  ['1.50', '1.50'],
])('reads the option %s as %j', async (cell, value) => {
  const [{ resource }] = await read(`id,name,organization_id,user_id,plan,options.public\na,a,o,u,p,${cell}`)
  expect(resource.options.public).toBe(value)
})

it('keeps the cells of config and secrets as text', async () => {
  const [{ resource }] = await read(
    'id,name,organization_id,user_id,plan,config.A,secrets.b\na,a,o,u,p,true,5',
  )
  expect([resource.config, resource.secrets]).toEqual([{ A: 'true' }, { b: '5' }])
})

it('says that a row is too long, and not that a quote is open', async () => {
  await expect(read(`${HEADER}\n${ROW.replace('a;b,c', 'x'.repeat(600_000))}`)).rejects.toThrow(
    /longer than 512 KiB, at or before line 2\.$/,
  )
})

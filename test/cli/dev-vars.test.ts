import { join } from 'node:path'
import { expect, it } from 'vitest'
import { backendVars, setVars, writeDevVars } from '../../cli/dev/dev-vars.ts'
import { scratchDirectory } from '../support/process.ts'

it("hands on the backend's own settings as they were, and none of the simulator's", async () => {
  const file = join(scratchDirectory(), 'vars')
  const own = { JSON: '{"key":"a\\nb"}', QUOTES: `it's "$&" #1`, LINES: 'one\ntwo' }
  setVars(file, { ...own, PROVISIONING_MODE: 'sync' })
  expect((await writeDevVars(file, 1, 2)).BACKEND_TOKEN).toMatch(/^dev-only-\w{48}$/)
  expect(backendVars(file)).toEqual(own)
})

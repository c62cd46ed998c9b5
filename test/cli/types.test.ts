import { expect, it } from 'vitest'
import { launch } from '../support/process.ts'

it('code that was written against the first release still compiles', async () =>
  expect(await launch('npx', ['tsc', '-p', 'test/types']).done).toMatchObject({ status: 0, stdout: '' }))

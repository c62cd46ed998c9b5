import { expect, it } from 'vitest'
import manifest from '../../package.json' with { type: 'json' }
import { flyext } from '../support/process.ts'

it("flyext --version prints the package's version", async () => {
  expect(await flyext(['--version'])).toMatchObject({ status: 0, stdout: `${manifest.version}\n` })
})

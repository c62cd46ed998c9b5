import { readFileSync } from 'node:fs'
import { expect, it } from 'vitest'

const blocks = [...readFileSync('docs/guides/sell-your-api.md', 'utf8').matchAll(/^```ts\n(.*?)^```/gms)].map(
  ([, code]) => code,
)

const unindented = (code) => code.replace(/^ +/gm, '')

// `npm run check` compiles the example, so a block that is a part of it compiles.
it('every TypeScript block of the guide is, word for word, in the file of the saas example that it names', () => {
  expect(blocks).not.toEqual([])
  for (const block of blocks) {
    const [, file, code] = /^\/\/ ((?:src|stand-in)\/\w+\.ts)\n(.+)/s.exec(block) ?? []
    expect(file, `This block does not begin with its file's name:\n${block}`).toBeDefined()
    expect(unindented(readFileSync(`examples/saas/${file}`, 'utf8'))).toContain(unindented(code))
  }
})

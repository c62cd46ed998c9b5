import { globSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, it } from 'vitest'
import { unstable_readConfig as readConfig } from 'wrangler'
import { warningsOf } from '../../cli/deploy/warnings.ts'
import { scratchDirectory } from '../support/process.ts'

it.each(globSync('{.,template,examples/*}/wrangler.toml'))(
  '%s is hardened, and its batches fit six connections',
  (config) => {
    const read = readConfig({ config })
    expect(warningsOf(read)).toEqual([])
    expect(read.ratelimits.map(({ simple }) => simple)).toEqual(
      [6000, 600].map((limit) => ({ limit, period: 60 })),
    )
    expect(read.queues.consumers.slice(0, 2).map(({ max_batch_size }) => max_batch_size)).toEqual([5, 5])
  },
)

it("the first release's is warned of each thing that it lacks", () => {
  const config = join(scratchDirectory(), 'wrangler.toml')
  writeFileSync(config, JSON.parse(readFileSync('test/package/first-release.json', 'utf8'))['wrangler.toml'])
  expect(warningsOf(readConfig({ config })).join()).toMatch(
    /preview_urls.*redact_query_string.*ANONYMOUS_LIMITER.*global_fetch_strictly_public/,
  )
})

import { Hono } from 'hono'
import { expect, it } from 'vitest'
import { parseQuantity } from '../../cli/quantity.ts'
import { termsOf } from '../../src/billing/rating/terms.ts'
import { PRICE_LISTS } from '../support/price-lists.ts'
import { flyext, listen } from '../support/process.ts'

const url = await listen(new Hono().get('/admin/plans', (c) => c.json(termsOf(PRICE_LISTS))))
const price = (...words) => flyext(['price', ...words, '--url', url], { env: { ADMIN_TOKEN: 'token' } })

it("prices a plan for a month, in a customer's words", async () => {
  const { stdout } = await price(
    'tigris',
    'storage=100GB',
    'classA=100,000',
    'classB=1M',
    '--month',
    '2027-02',
  )
  expect(stdout).toMatch(/Storage +100 GB on average over the month, 95 GB billed +\$1\.90\n/)
  expect(stdout).toMatch(/Total +\$2\.80\n/)
  expect(
    JSON.parse(
      (await price('upstash', '--read-regions', '2', '--days', '15', '--month', '2027-04', '--json')).stdout,
    ).totalCosts,
  ).toBe(1000)
})

it('names the meters when one is misspelt', async () =>
  expect(await price('sentry', 'error=1')).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('meters are: errors.'),
  }))

it.each([
  ['3.4 million', 'calls', 3_400_000],
  ['1,000', 'calls', 1000],
  ['1e6', 'calls', 1_000_000],
  ['100 gb', 'GB', 100],
  ['100GB', 'bytes', 1e11],
  ['1.5GiB', 'bytes', 1.5 * 2 ** 30],
  ['$19.99', 'cents', 1999],
])('reads %s of %s', (text, unit, quantity) => expect(parseQuantity(text, unit)).toBe(quantity))

it.each([
  ['1,5', 'calls'],
  ['1.5', 'calls'],
  ['-1', 'calls'],
  ['5M', 'bytes'],
  ['$5', 'calls'],
  ['1e30', 'calls'],
])('refuses %s of %s', (text, unit) => expect(() => parseQuantity(text, unit)).toThrow(`"${text}"`))

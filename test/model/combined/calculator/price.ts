import { clipped, lengthOf } from './spans.ts'
import { createTotals } from './totals.ts'

/** What runs of billed units cost, each at the price of its plan on its day. `scale` of them make one priced unit. */
export function priceOf({ termsOn }, runs, meter, scale) {
  const totals = createTotals()
  const packaged = new Map()
  for (const run of runs) {
    const { holder, plan, day } = run
    const { price, tiers = price ? [price] : [] } = termsOn(plan, day).meters[meter]
    if (price?.roundUp) {
      const before = packaged.get(`${holder} ${plan}`) ?? 0
      const after = before + run.to - run.from
      packaged.set(`${holder} ${plan}`, after)
      const packagesFor = (count) => Math.ceil(count / (price.per * scale))
      totals.add(holder, price.cents, packagesFor(after) - packagesFor(before), 1)
      continue
    }
    for (const [index, { upTo = Infinity, cents, per }] of tiers.entries()) {
      const tier = { from: (tiers[index - 1]?.upTo ?? 0) * scale, to: upTo * scale }
      totals.add(holder, cents, lengthOf(clipped([run], tier)), per * scale)
    }
  }
  return totals.cents()
}

import { compare, heading, hit, rateOf, times } from './tools.ts'

/** Many short rounds, so that both sides of a pair meet the same noise. */
const ROUNDS = 101

export async function speed(rig) {
  heading('Speed: median (range)', 'Product', 'Baseline', 'Ratio', 'Target')
  const signedRate = (call, base) => () =>
    rateOf(
      times(160, () => rig.signed(call(), { base })),
      16,
    )
  const againstFloor = (name, call, floor) =>
    compare(name, 'requests/s', { atLeast: 0.9 }, signedRate(call), signedRate(call, floor), ROUNDS)
  for (const base of ['/flyio', '/floor']) await hit(rig.signed(rig.create({ id: 'known' }), { base }))

  const get = () => ({ method: 'GET', path: '/extensions/known' })
  await againstFloor('Signed POST against the floor', rig.create, '/floor/enqueuing')
  await againstFloor(
    'Signed POST against a floor with the same rows',
    rig.create,
    '/floor/enqueuing/same-rows',
  )
  await againstFloor('Signed GET against the floor', get, '/floor')
  await againstFloor('Signed GET against a floor with the same rows', get, '/floor/same-rows')

  const ceiling = await rateOf(
    times(5000, () => ({ url: `${rig.origin}/nothing` })),
    16,
  )
  console.log(
    `\nThe load generator reaches ${Math.round(ceiling)} requests/s against a route that does nothing.`,
  )
}

export async function tokens(rig) {
  heading('Tokens: median (range)', 'Product', 'Baseline', 'Ratio', 'Target')
  const rate = (by) => async () =>
    20_000 * (await rateOf([{ url: `${rig.origin}/verify?by=${by}&times=20000` }], 1))
  await compare(
    'Token verification against `macaroon`',
    'tokens/s',
    { atLeast: 2 },
    rate('ours'),
    rate('theirs'),
  )
}

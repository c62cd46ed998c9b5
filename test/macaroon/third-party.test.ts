import { expect, it } from 'vitest'
import { randomBytes } from '../../src/lib/bytes.ts'
import { tailsFrom } from '../../src/macaroon/crypto.ts'
import { attenuate, caveat, discharge, mint, requireDischarge, verify } from '../../src/macaroon/index.ts'

const key = randomBytes(32)
const party = { location: 'https://login.test', sharedKey: randomBytes(32) }
const readOnly = caveat('Action', 'r')
const plain = await mint({ key, kid: randomBytes(4), location: 'here' })
const token = await requireDischarge(plain, party, [caveat('ConfineUser', { id: 7 })])
const typesOf = (caveats) => caveats.map(({ type }) => type)

it("shows the ticket's conditions to the third party, and adds the discharge's caveats", async () => {
  let seen = []
  const approve = (conditions) => {
    seen = conditions
    return [readOnly]
  }
  const discharges = [await discharge(token, { ...party, approve })]
  expect(typesOf(seen)).toEqual(['ConfineUser'])
  expect(typesOf(await verify(token, key, { discharges }))).toEqual(['Action'])
})

it('refuses a missing or forged discharge, and looks past one to a good one', async () => {
  const good = await discharge(token, { ...party, approve: () => [readOnly] })
  const stripped = { ...good, caveats: [] }
  await expect(verify(token, key)).rejects.toThrow('no valid discharge')
  await expect(verify(token, key, { discharges: [stripped] })).rejects.toThrow('no valid discharge')
  expect(await verify(token, key, { discharges: [stripped, good] })).toHaveLength(1)
})

it('a bound discharge serves its token and narrower ones, but not a wider one', async () => {
  const narrow = await attenuate(token, [readOnly])
  const narrower = await attenuate(narrow, [caveat('IsMember', {})])
  const discharges = [await discharge(narrow, { ...party, approve: () => [], bind: true })]
  expect(typesOf(await verify(narrower, key, { discharges }))).toEqual(['Action', 'IsMember'])
  await expect(verify(token, key, { discharges })).rejects.toThrow('no valid discharge')
})

it('keeps an attestation only from a trusted third party', async () => {
  const discharges = [await discharge(token, { ...party, approve: () => [caveat('FlyioUserID', 7)] })]
  const impostor = { ...party, sharedKey: randomBytes(32) }
  expect(typesOf(await verify(token, key, { discharges, trusted: [party] }))).toEqual(['FlyioUserID'])
  expect(await verify(token, key, { discharges, trusted: [impostor] })).toEqual([])
})

it('refuses an attestation that a holder appended', async () => {
  const claim = caveat('FlyioUserID', 7)
  await expect(attenuate(plain, [claim])).rejects.toThrow('only a proof')
  const forged = { ...plain, caveats: [claim], tail: (await tailsFrom(plain.tail, [claim])).at(-1) }
  await expect(verify(forged, key)).rejects.toThrow('signature')
})

it('refuses to extend a proof, or to ask one third party twice', async () => {
  const proof = await discharge(token, { ...party, approve: () => [] })
  await expect(attenuate(proof, [readOnly])).rejects.toThrow('a proof')
  await expect(requireDischarge(token, party)).rejects.toThrow('already has')
})

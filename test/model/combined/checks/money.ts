// What must be true of each organization's amounts, whatever its prices are.
import assert from 'node:assert/strict'
import { creditIdOf, isOneOff, sumOf } from '../items.ts'

/** Makes a check from one of an account. It looks only at those whose bills this step has read. */
const ofEachRead = (check) => (world) => {
  for (const reading of world.readings) check(world, reading)
}

export const checkDays = ofEachRead((_world, { account }) => {
  for (const [day, items] of account.itemsByDay) {
    const [total, oneOffs] = [sumOf(items, 'costs'), sumOf(items.filter(isOneOff), 'costs')]
    assert(total >= 0, `${account.id} is billed ${total} cents on ${day}`)
    assert(
      total >= oneOffs,
      `${account.id} is billed ${total} cents on ${day}, with one-off charges of ${oneOffs}`,
    )
  }
})

export const checkOneOffs = ofEachRead((_world, { account }) => {
  const billed = account.items
    .filter(isOneOff)
    .map((item) => `${item.itemIdentifier} ${item.costs}`)
    .sort()
  const given = account.charges.map(({ day, id, cents }) => `charge/${day}/${id} ${cents}`).sort()
  assert.deepEqual(billed, given, `${account.id} is billed [${billed}], but was charged [${given}]`)
})

export const checkCredits = ofEachRead((_world, { account, unplaced }) => {
  const drawsById = Map.groupBy(account.items, creditIdOf)
  for (const { id, cents, takenBackFrom } of account.credits) {
    const draws = drawsById.get(id) ?? []
    assert(-sumOf(draws, 'costs') <= cents, `${id} of ${account.id} has paid more than its ${cents} cents`)
    const late = draws.find(({ date }) => takenBackFrom && date >= takenBackFrom)
    assert(!late, `${id} of ${account.id} was taken back from ${takenBackFrom}, but pays on ${late?.date}`)
  }
  assert(unplaced >= 0, `${account.id} has lost ${-unplaced} cents of credit`)
})

export const checkRefunds = ofEachRead((world, { account, months, unplaced }) => {
  let refundable = 0
  for (const [month, { charged, refunded, waived, isOpen }] of months) {
    for (const [part, cents] of Object.entries(refunded)) {
      assert(
        cents <= charged[part],
        `${account.id} paid ${charged[part]} cents for the ${part} of ${month}, and got ${cents} back`,
      )
      if (isOpen) refundable += charged[part] - cents
    }
    if (refunded.counters > 0 && waived > 0) world.reach('a month has a waiver and a refund')
  }
  assert(
    unplaced <= refundable,
    `${account.id} got ${unplaced} cents back on open days, but had paid ${refundable}`,
  )
})

/** A month that is above a lowered limit may stay there, but may not grow. */
export const checkLimits = ofEachRead((world, { account, months, unplaced }) => {
  for (const [month, { charged, refunded, neverPaid, isOpen, limit }] of months) {
    const most = charged.counters - refunded.counters
    const least = most - (isOpen ? unplaced : 0) - neverPaid
    const before = account.counterCosts.get(month) ?? 0
    assert(
      least <= Math.max(before, limit),
      `The counters of ${account.id} in ${month} have gone from ${before} to ${least} cents, under a limit of ${limit}`,
    )
    if (least > limit) world.reach('a limit is lowered below what was charged')
    account.counterCosts.set(month, most)
  }
  if (world.host.db.query('SELECT 1 FROM late_limits').length > 0)
    world.reach('a month above its limit is billed late')
})

export function checkFindings({ host }) {
  const [finding] = host.db.query("SELECT * FROM findings WHERE kind = 'unexplained-charges'")
  assert(!finding, `${finding?.subject_id}: ${finding?.detail}`)
}

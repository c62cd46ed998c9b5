// What changes an organization's account: credits, one-off charges and limits.
import assert from 'node:assert/strict'
import { settings } from '../../../support/settings.ts'
import { readOpenDays } from '../checks/bills.ts'
import { askForViews } from '../checks/views.ts'
import { creditIdOf, monthOfUse, partOf, sumOf } from '../items.ts'
import { dayOf, firstEditableDay, monthOf, monthsSince } from '../time.ts'
import { post } from './operator.ts'
import { onResource } from './targets.ts'

/** The operator's own action must show in every view at once. */
const onAccount = (run) =>
  onResource(async (world, { organization }) => {
    const account = world.accounts.get(organization)
    return (await run(world, account)) && askForViews(world, [account])
  })

/** Mostly the latest of all accounts', since its day is the likeliest to be open. */
const onRecent = (list, run) => async (world) => {
  const all = [...world.accounts.values()].flatMap((account) =>
    account[list].map((entry) => ({ account, entry })),
  )
  const latest = all.sort((a, b) => a.entry.at - b.entry.at).at(-1)
  const { account, entry } = (world.random.chance(0.6) ? latest : world.random.pick(all)) ?? {}
  if (!entry) return false
  world.note(`  ${account.id}: ${entry.id}`)
  return (await run(world, account, entry)) && askForViews(world, [account])
}

/** Sometimes twice, since the same id again must add nothing. */
async function give(world, account, list, entry) {
  const { id, cents } = entry
  world.note(`  ${account.id}: ${id} of ${cents}`)
  account[list].push({ ...entry, at: Date.now() })
  const send = () => post(world, `/organizations/${account.id}/${list}`, { id, cents, reason: 'As agreed' })
  if (world.random.chance(0.3)) await send()
  return send()
}

async function takeBack(world, account, credit) {
  await readOpenDays(world, account)
  const from = credit.takenBackFrom ?? firstEditableDay()
  const draws = account.items.filter((item) => creditIdOf(item) === credit.id)
  const kept = draws.filter(({ date }) => date < from)
  const expected = credit.takenBackFrom ? 0 : credit.cents + sumOf(kept, 'costs')

  const reply = await world.asOperator('DELETE', `/organizations/${account.id}/credits/${credit.id}`)
  world.expectStatus(reply, 200)
  const taken = reply.body.cents_taken_back
  assert.equal(taken, expected, `${taken} cents of ${credit.id} were taken back, and not ${expected}`)
  if (taken > 0) credit.takenBackFrom = from
  if (draws.length > kept.length) world.reach("a credit's draw is undone")
  return taken > 0
}

async function withdraw(world, account, charge) {
  const reply = await world.asOperator('DELETE', `/organizations/${account.id}/charges/${charge.id}`)
  const isWithdrawn = world.expectStatus(reply, charge.day >= firstEditableDay() ? 200 : 409)
  if (isWithdrawn) account.charges.splice(account.charges.indexOf(charge), 1)
  else world.reach('a closed charge cannot be withdrawn')
  return true
}

/** This organization keeps its first limit, so that its months can be compared with the lesser of usage and limit. */
const STEADY = 'initech'

export async function setLimit(world, account, cents) {
  await readOpenDays(world, account)
  const month = monthOf(Date.now())
  const counters = account.items.filter((item) => partOf(item) === 'counters' && monthOfUse(item) === month)
  const [before, after] = [account.limitBefore(Infinity), cents ?? Infinity]
  world.note(`  ${account.id}: the limit goes from ${before} to ${after}`)
  if (after !== before)
    account.limits.push({
      at: Date.now(),
      cents: after,
      wasUnused: counters.every(({ costs }) => costs === 0),
    })
  if (after > before && cents !== null) world.reach('a limit is raised')

  const browser = await world.browserOf(account.id)
  const reply = await browser.request(`/v1/organizations/${account.id}/spending-limit`, {
    method: 'PUT',
    headers: { Origin: new URL(settings.PUBLIC_URL).origin, 'Content-Type': 'application/json' },
    body: JSON.stringify({ cents }),
  })
  return world.expectStatus(reply, 200)
}

export const mayChangeLimit = ({ id, limits }) => id !== STEADY || limits.length === 0

export const LIMITS = [0, 200, 1000, 3000]

const giveCredit = (world, account) =>
  give(world, account, 'credits', { id: world.newId('credit'), cents: world.random.pick([50, 700, 20_000]) })

const chargeOnce = (world, account) =>
  give(world, account, 'charges', {
    id: world.newId('charge'),
    cents: world.random.pick([1, 2500, 120_000]),
    day: dayOf(Date.now()),
  })

/** Two operations that are chosen apart seldom meet on one day. */
const undoneAtOnce = (list, run, undo) =>
  onAccount(async (world, account) => {
    await run(world, account)
    await world.host.deliverDue()
    return undo(world, account, account[list].at(-1))
  })

export const accountOperations = {
  'the operator gives a credit': { weight: 1.5, run: onAccount(giveCredit) },
  'the operator takes a credit back': { weight: 1, run: onRecent('credits', takeBack) },
  'the operator mistypes a credit': { weight: 0.5, run: undoneAtOnce('credits', giveCredit, takeBack) },
  'the operator charges once': { weight: 1.2, run: onAccount(chargeOnce) },
  'the operator tries to withdraw a charge': { weight: 1, run: onRecent('charges', withdraw) },
  'the operator mistypes a charge': { weight: 0.5, run: undoneAtOnce('charges', chargeOnce, withdraw) },
  'a customer sets or removes a spending limit': {
    weight: 4,
    run: onResource(
      (world, { organization }) =>
        setLimit(world, world.accounts.get(organization), world.random.pick([null, ...LIMITS])),
      ({ organization }, { accounts }) => mayChangeLimit(accounts.get(organization)),
    ),
  },
  'everyone looks at a month': {
    weight: 1.5,
    run: (world) =>
      world.accounts.size > 0 &&
      askForViews(world, [...world.accounts.values()], [world.random.pick(monthsSince(world.startsAt))]),
  },
}

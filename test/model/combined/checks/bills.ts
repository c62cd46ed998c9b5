import assert from 'node:assert/strict'
import { sumOf } from '../items.ts'
import { sumMonths } from '../months.ts'
import { DAY, dayOf, endOfClosedDays, HOUR, startOfDay } from '../time.ts'

/** What kind of line an item is, so that the test can tell that each kind has come up. */
function kindOf({ type, usageKind, itemIdentifier }) {
  return /shortfall|correction|waiver|charge|refund/.exec(itemIdentifier)?.[0] ?? usageKind ?? type
}

function checkClosedDay(world, organization, day, items) {
  const key = `${organization} on ${day}`
  const lines = items.map((item) => JSON.stringify(item))
  const before = world.seen.closedDays.get(key) ?? lines
  world.seen.closedDays.set(key, before)
  if (lines.join() === before.join()) return
  const missing = before.filter((line) => !lines.includes(line))
  const added = lines.filter((line) => !before.includes(line))
  assert.fail(
    `The closed bill of ${key} has changed.\nIt had ${missing.join('\n')}\nIt has ${added.join('\n')}`,
  )
}

/** Reads a bill as Fly does, and compares its closed days with what they were when they were first read. */
export async function readBill(world, organization, from, to) {
  const query = `from=${dayOf(from)}&to=${dayOf(to)}`
  const reply = await world.asFly('GET', `/organizations/${organization}/billing?${query}`)
  world.expectStatus(reply, 200)
  const { items, totalCosts } = reply.body
  assert.equal(totalCosts, sumOf(items, 'costs'), `The bill of ${organization} does not add up`)

  const itemsByDay = Map.groupBy(items, ({ date }) => date)
  for (let time = startOfDay(from); time <= to; time += DAY) {
    const ofDay = itemsByDay.get(dayOf(time)) ?? []
    const isClosed = time < endOfClosedDays()
    for (const item of ofDay) {
      assert.equal(item.closed, isClosed, `${item.itemIdentifier} should be ${isClosed ? 'closed' : 'open'}`)
      if (item.costs !== 0) world.reach(`a bill has the item ${kindOf(item)}`)
    }
    if (isClosed) checkClosedDay(world, organization, dayOf(time), ofDay)
  }
  return reply.body
}

export async function readWholeBills(world) {
  for (const organization of world.accounts.keys())
    await readBill(world, organization, world.startsAt, Date.now())
}

/** Brings the account's items up to now. The last day that had closed is read again, to see whether it has changed. */
export async function readOpenDays(world, account) {
  if (account.readAt === Date.now() && !account.hasChanged) return
  const since = account.readAt ?? world.startsAt
  const closedUntil = startOfDay(since - HOUR)
  const from = closedUntil < endOfClosedDays() ? closedUntil - DAY : closedUntil
  const { items, creditRemaining = 0 } = await readBill(world, account.id, from, Date.now())
  for (let time = from; time <= Date.now(); time += DAY) {
    const day = dayOf(time)
    account.itemsByDay.set(
      day,
      items.filter(({ date }) => date === day),
    )
  }
  Object.assign(account, { creditRemaining, readAt: Date.now(), hasChanged: false })
  const { months, unplaced } = sumMonths(world, account)
  for (const [month, sums] of months) sums.limit = account.highestLimit(month, since)
  world.readings.push({ account, months, unplaced })
}

/** Reads each bill that can have changed by more than the passing of time within a day. */
export async function checkClosedDays(world) {
  for (const account of world.accounts.values()) {
    const { readAt, hasChanged } = account
    const isSameDay =
      startOfDay(readAt) === startOfDay(Date.now()) && startOfDay(readAt - HOUR) === endOfClosedDays()
    if (hasChanged || !isSameDay) await readOpenDays(world, account)
  }
}

/**
 * A level that is billed late is on the line of a later day. So the lines from the hold's first whole day on
 * may have as much as the days outside the hold can have left unbilled, and no more.
 */
async function checkGaugeOf(world, { id, organization, heldAt, deletedAt, levels }) {
  const firstWholeDay = startOfDay(heldAt - 1) + DAY
  const wholeDays = (startOfDay(deletedAt) - firstWholeDay) / DAY
  if (wholeDays < 1 || levels.length === 0) return
  world.reach('a hold of whole days ends in deletion')

  const lastReadAt = levels.findLast(({ at }) => at <= heldAt)?.at ?? heldAt
  const unreadDaysBefore = (firstWholeDay - startOfDay(lastReadAt)) / DAY - 1
  const lastDays = new Set(
    [deletedAt, ...levels.map(({ at }) => at).filter((at) => at > deletedAt)].map(dayOf),
  )
  const most = (unreadDaysBefore + lastDays.size) * Math.max(...levels.map(({ level }) => level))

  const { items } = await readBill(world, organization, firstWholeDay, Date.now())
  const gauges = items.filter((item) => item.resourceId === id && kindOf(item) === 'gauge')
  const billed = sumOf(gauges, 'usageTotal')
  const lines = gauges.map(({ date, usageTotal }) => `${usageTotal} on ${date}`)
  assert(
    billed <= most,
    `${id} is billed a gauge of [${lines}], but the days outside its hold had ${most} at most`,
  )
}

/** Each resource is checked when its last usage has been read, which is before its project is destroyed. */
export async function checkGauges(world) {
  for (const resource of world.resources.values()) {
    if (resource.isLive || !resource.isHeld || world.seen.gaugesChecked.has(resource.id)) continue
    if ((await world.inspect(resource.id)).phase !== 'deleted') continue
    world.seen.gaugesChecked.add(resource.id)
    await checkGaugeOf(world, resource)
  }
}

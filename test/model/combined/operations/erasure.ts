// An organization leaves and is erased. It may order again afterwards, under the same id.
import assert from 'node:assert/strict'
import { readBill } from '../checks/bills.ts'
import { checkNotices } from '../checks/notices.ts'
import { askForViews } from '../checks/views.ts'
import { DAY, HOUR, startOfDay } from '../time.ts'
import { deleteResource, purge } from './operator.ts'
import { waitUntil } from './platform.ts'

const withoutNames = ({ items, ...totals }) => ({
  ...totals,
  items: items.map(({ resourceName: _, ...item }) => JSON.stringify(item)).sort(),
})

/** The one thing that may change a closed day, and then only its names. */
async function erase(world, account) {
  const { id } = account
  const read = () => readBill(world, id, world.startsAt, Date.now())
  const before = await read()
  checkNotices(world)
  const noticeIds = world.host.db
    .query('SELECT id FROM notices WHERE organization_id = ?', [id])
    .map((row) => row.id)
  // A resource may be left, a webhook unsent, or a day with charges open.
  if (!world.expectStatus(await world.asOperator('POST', `/organizations/${id}/erase`, {}), 200, 409))
    return false

  for (const { date } of before.items) world.seen.closedDays.delete(`${id} on ${date}`)
  const after = await read()
  assert.deepEqual(withoutNames(after), withoutNames(before), `The erasure of ${id} changed its bill`)
  for (const { resourceId, resourceName } of after.items.filter((item) => item.resourceId))
    assert.match(resourceName, /^erased/, `${resourceId} is still named ${resourceName}`)

  world.endSession(id)
  // Its notices are gone, so a customer who comes back is warned afresh.
  for (const noticeId of noticeIds) world.seen.noticeIds.delete(noticeId)
  if (world.suspensions.has(id)) world.suspensions.set(id, 'It was suspended before it was erased.')
  account.readAt = undefined
  return askForViews(world, [account])
}

export const erasureOperations = {
  'an organization leaves, and is erased': {
    weight: 0.6,
    async run(world) {
      const account = world.random.pick([...world.accounts.values()])
      if (!account) return false
      world.note(`  ${account.id} leaves`)
      const isOwn = ({ organization }) => organization === account.id
      for (const resource of world.live().filter(isOwn)) await deleteResource(world, resource)
      for (const resource of world.kept().filter(isOwn)) await purge(world, resource)
      await waitUntil(world, Date.now() + HOUR)
      await waitUntil(world, startOfDay(Date.now()) + DAY + HOUR)
      return erase(world, account)
    },
  },
}

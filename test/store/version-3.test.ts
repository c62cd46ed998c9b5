// Samples of the formats that came after version 2. Once they are released, add to them and never edit them.
import { expect, it } from 'vitest'
import { rows } from '../support/database.ts'
import { createWorld, MINUTE } from '../support/world.ts'

it.each([
  ['{"version":1,"kind":"refresh","filter":{"organization_id":"acme","status":"ready"}}', 'small'],
  ['{"version":1,"kind":"move-plan","filter":{"plan":"small"},"to":"large"}', 'large'],
])('the fleet job %s is carried out', async (task, plan) => {
  const world = await createWorld()
  await world.createReady({ id: 'e' })
  world.backend.held.clear()
  await rows(
    "INSERT INTO fleet_jobs (id, task, created_at, total, due_at, purge_at) VALUES ('job-1', ?, 0, 1, 0, 9e15)",
    task,
  )
  await world.consume([{ body: { version: 1, kind: 'fleet', resourceId: 'job-1' } }])
  await world.run(MINUTE)
  expect(world.backend.held.get('e').plan).toBe(plan)
})

it('an incident that was queued is alerted of', async () => {
  const alerts = []
  const world = await createWorld({ alert: (alert) => alerts.push(alert) })
  const body = {
    version: 1,
    kind: 'incident',
    resourceId: 'internal-errors',
    detail: 'sweep failed',
    at: 3950596800000,
  }
  await world.consume([{ body }])
  await world.sweep()
  expect(alerts).toMatchObject([{ kind: 'internal-errors', text: expect.stringContaining('sweep failed') }])
})

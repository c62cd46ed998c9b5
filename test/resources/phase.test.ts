import { expect, it } from 'vitest'
import { createDatabase } from '../../src/db/database.ts'
import { findResource } from '../../src/db/resource-lookup-sql.ts'
import { phaseOf } from '../../src/resources/phase.ts'
import { pauseAt } from '../support/fake-backend.ts'
import { order } from '../support/fly.ts'
import { vendorBackend } from '../support/vendor.ts'
import { createWorld, HOUR } from '../support/world.ts'

const phaseIn = async (world, id) => phaseOf(await createDatabase(world.db).first(findResource(id))).name

it('a live resource goes through the phases that the diagram draws', async () => {
  const world = await createWorld()
  const { id } = await world.create()
  const report = (outcome) => () => {
    world.backend.converge = async () => outcome
    return world.refresh(id)
  }
  const rename = (name) => () => world.fly('PATCH', `/extensions/${id}`, { name })
  const error = report({ status: 'error', message: 'No room' })
  const ready = report({ status: 'ready' })
  const moves = [
    [() => {}, 'provisioning'],
    [error, 'provisionFailed'],
    [ready, 'ready'],
    [rename('second'), 'updating'],
    [error, 'updateFailed'],
    [ready, 'ready'],
    [report({ status: 'pending' }), 'repairing'],
    [error, 'failed'],
    [report({ status: 'suspended', message: 'Unpaid' }), 'suspended'],
    [rename('third'), 'updatingWhileSuspended'],
    [error, 'failedWhileSuspended'],
    [ready, 'ready'],
    [() => world.fly('DELETE', `/extensions/${id}`), 'collectingLastUsage'],
  ]
  for (const [move, phase] of moves) {
    await move()
    expect(await phaseIn(world, id)).toBe(phase)
  }

  const destroy = pauseAt(world.backend, 'destroy')
  const draining = world.cleanUp()
  await destroy.reached
  expect(await phaseIn(world, id)).toBe('destroying')
  destroy.resume()
  await draining
  expect(await phaseIn(world, id)).toBe('deleted')
})

it('a POST whose create fails is rolled back', async () => {
  const world = await createWorld({
    backend: vendorBackend({ create: () => Promise.reject(new Error('down')) }),
  })
  const create = pauseAt(world.backend, 'create')
  const posting = world.fly('POST', '/extensions', order({ id: 'a' }))
  await create.reached
  expect(await phaseIn(world, 'a')).toBe('creating')
  create.resume()
  await posting
  expect(await phaseIn(world, 'a')).toBe('rollingBack')
  await world.run(HOUR)
  expect(await phaseIn(world, 'a')).toBe('rolledBack')
})

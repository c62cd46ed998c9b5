// The contract's rules for `create` and for rotating credentials.

import { Refusal } from '../model/signals.ts'
import { assertStrings } from '../resources/credentials/issue.ts'
import type { ContractOptions } from './driver.ts'
import type { Rule } from './rule.ts'
import { ensure, rule, same } from './rule.ts'

const LOSE_RESULT = { losesResult: true }

export const createRules = ({ works }: Pick<ContractOptions<unknown>, 'works'>): Rule[] => [
  rule('create gives each resource a config of its own, of strings', async (one, other) => {
    assertStrings(one.resource.config)
    await one.converge()
    await other.converge()
    assertStrings(one.resource.config)
    ensure(!same(one.resource.config, other.resource.config), 'two resources have the same config')
    ensure((await works?.(one.resource.config)) ?? true, 'the config does not work')
  }),

  rule(
    'create makes nothing twice when it is repeated, and works again after destroy',
    async (one, _other, another) => {
      await one.converge()
      const count = await one.count()
      const [repeated, destroyed] = [another(), another()]
      await repeated.provision(LOSE_RESULT)
      await destroyed.provision(LOSE_RESULT)
      await destroyed.destroy()
      for (const driver of [repeated, destroyed]) {
        await driver.provision()
        await driver.converge()
        ensure((await driver.count()) === count, 'a second create changed the inventory')
        ensure((await works?.(driver.resource.config)) ?? true, 'the config of a second create does not work')
      }
    },
  ),

  rule(
    'destroy finds what create made by the id alone, or that it made nothing',
    async (_one, _other, another) => {
      const [lost, never] = [another(), another()]
      await lost.provision(LOSE_RESULT)
      for (const driver of [lost, never]) await driver.destroy()
      ensure((await lost.count()) === 0, 'destroy left something behind')
    },
  ),

  rule(
    'a name that is taken is refused or made anew, and its owner is left alone',
    async (one, _other, another) => {
      await one.converge()
      const count = await one.count()
      const namesake = another()
      namesake.resource.name = one.resource.name
      try {
        await namesake.provision()
        await namesake.converge()
        ensure(!same(namesake.resource.config, one.resource.config), "create gave out its namesake's config")
      } catch (error) {
        if (!(error instanceof Refusal)) throw error
      }
      await namesake.destroy()
      ensure((await one.count()) === count, "destroy touched another resource's things")
      ensure((await works?.(one.resource.config)) ?? true, "a namesake ended another resource's config")
    },
  ),
]

export const rotationRule = ({ works }: Pick<ContractOptions<unknown>, 'works'>, hasRotate: boolean): Rule =>
  rule('a rotation gives a new config, overlaps with the old one, and can be cut short', async (one) => {
    await one.converge()
    const { config: old } = one.resource
    const count = await one.count()
    const expectWorking = async (config: typeof old, expected: boolean, otherwise: string): Promise<void> =>
      ensure(!works || (await works(config)) === expected, otherwise)

    await one.rotate(LOSE_RESULT)
    await expectWorking(old, true, 'a rotation that was cut short ended the config in use')
    await one.rotate()
    ensure(!same(old, one.resource.config), 'the config did not change')
    await one.converge()
    await expectWorking(one.resource.config, true, 'the new config does not work')
    await expectWorking(old, true, 'the old config ended before its overlap')

    one.resource.retiringSecrets = []
    await one.converge()
    await expectWorking(one.resource.config, true, 'the new config ended with the overlap')
    await expectWorking(old, false, 'the old config outlived its overlap')
    if (hasRotate) ensure((await one.count()) <= count, 'a rotation left something behind')
  })

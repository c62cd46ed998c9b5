// The contract's rules for `credentials`, and those that apply to every backend.

import type { MiddlewareHandler } from 'hono'
import type { CheckedReadings } from '../billing/usage/readings.ts'
import { checkReadings } from '../billing/usage/readings.ts'
import type { Day } from '../lib/time.ts'
import { dayOf } from '../lib/time.ts'
import type { AnyBackend } from '../model/backend.ts'
import { isIssuing } from '../model/backend.ts'
import { offeredPlans } from '../model/plan.ts'
import { type ContractOptions, MAX_STEPS } from './driver.ts'
import type { Rule } from './rule.ts'
import { ensure, rule, same } from './rule.ts'

const GUARDED = 'stopped by the guard'

interface Count {
  meter: string
  day?: Day
  count: number
}

const countsOf = (readings?: CheckedReadings): Count[] => [
  ...(readings?.totals ?? []).map(({ meter, day, total }) => ({ meter, day, count: total })),
  ...(readings?.lifetimes ?? []).map(({ meter, lifetime }) => ({ meter, count: lifetime })),
]

export const credentialsRule = rule(
  'credentials are strings, differ between resources, and create nothing',
  async (one, other) => {
    const { config } = one.resource
    ensure(
      Object.values(config).every((value) => typeof value === 'string'),
      'a config value is not a string',
    )
    ensure(!same(config, other.resource.config), 'two resources have the same config')
    ensure((await one.count()) === 0, 'credentials created something')
  },
)

export function commonRules<Env>(backend: AnyBackend<Env>, options: ContractOptions<Env>): Rule[] {
  return [
    rule(
      'converge becomes ready, and makes nothing twice when it is repeated or its result is lost',
      async (one, other) => {
        if (!isIssuing(backend)) await backend.reserve?.(one.resource, one.context).catch(() => {})
        await one.converge()
        const count = await one.count()
        ensure(count > 0, 'the inventory of a ready resource is empty')
        await one.converge()
        ensure((await one.count()) === count, 'a second converge changed the inventory')
        await other.converge({ losesResult: true })
        ensure((await other.count()) === count, 'a lost result changed the inventory')
      },
    ),

    rule('a new name, and each plan that validate allows, become ready', async (one) => {
      await one.converge()
      const count = await one.count()
      const changes = [
        { name: `${one.resource.name}-renamed` },
        ...offeredPlans(backend.plans).map((plan) => ({ plan, isPlanRequested: true })),
      ]
      for (const change of changes) {
        if (
          await backend.validate?.({ ...one.resource, ...change }, { ...one.context, current: one.resource })
        )
          continue
        Object.assign(one.resource, change, { status: 'pending', generation: one.resource.generation + 1 })
        await one.converge()
        if ('name' in change) ensure((await one.count()) === count, 'a new name changed the inventory')
      }
    }),

    rule(
      'destroy removes everything of one resource, nothing of another, and can be repeated',
      async (one, other) => {
        await one.converge()
        await other.converge()
        const count = await other.count()
        await one.destroy()
        await one.destroy()
        ensure((await one.count()) === 0, 'destroy left something behind')
        ensure((await other.count()) === count, "destroy touched another resource's things")
      },
    ),

    rule(
      'destroy copes with a resource that was never made, or whose first step was lost',
      async (one, other) => {
        await one.destroy()
        await backend.converge(other.resource, other.context).catch(() => {})
        await other.destroy()
        ensure((await one.count()) + (await other.count()) === 0, 'destroy left something behind')
      },
    ),

    rule(
      "usage is whole numbers for the plan's meters, and reading it does not reset it",
      async (first, _other, another) => {
        if (!backend.usage) return
        ensure(options.use !== undefined, 'the backend has usage, so pass a "use" that causes some')
        // The default plan may be a flat one, for which the backend need not count anything.
        const hasMeters = (plan: string): boolean => Object.keys(backend.plans[plan]?.meters ?? {}).length > 0
        const one = hasMeters(first.resource.plan)
          ? first
          : another(offeredPlans(backend.plans).find(hasMeters))
        if (one !== first) await one.provision()
        await one.converge()
        // Taken before the use, in case midnight comes between the two.
        const since = dayOf(Date.now())
        await options.use?.(one.resource)
        const read = async (): Promise<Count[]> => {
          const rows = (await backend.usage?.(one.resource, { ...one.context, since })) ?? []
          const readings = checkReadings(rows, backend.plans, Date.now())
          const [fault] = readings?.faults ?? []
          ensure(fault === undefined, `a reading is invalid: ${fault}`)
          return countsOf(readings)
        }
        // Most systems count usage in the background, so it may show only some time after the use.
        const before = await one.eventually(read, (counts) => counts.some(({ count }) => count > 0))
        ensure(before !== undefined, `usage shows nothing ${MAX_STEPS} seconds after a use`)
        const after = await read()
        for (const { meter, day, count } of before) {
          const later = after.find((reading) => reading.day === day && reading.meter === meter)
          ensure((later?.count ?? 0) >= count, `the total of ${meter} fell`)
        }
      },
    ),

    rule('every route is guarded', async () => {
      const refuse: MiddlewareHandler = async (c) => c.text(GUARDED, 401)
      const app = backend.routes?.(() => refuse)
      for (const { method, path } of app?.routes ?? []) {
        const init = { method: method === 'ALL' ? 'GET' : method }
        const reply = await app?.request(
          path.replace(/:\w+(\{.*?\})?\??|\*/g, '1'),
          init,
          options.env as never,
        )
        // A 404 means that the route is only middleware, with no handler to guard.
        ensure(
          reply?.status === 404 || (await reply?.text()) === GUARDED,
          `${method} ${path} answers without a guard`,
        )
      }
    }),
  ]
}

// Fifty organizations, each with one bucket.

import { callAdmin } from '../../cli/commands/admin/client.ts'
import { waitUntilReady } from '../../cli/simulator/fly-client.ts'
import { click, create, open } from '../support/chromium.ts'
import { startStackOf } from './custom-stack.ts'

export async function startWithFiftyCustomers(options) {
  const stack = await startStackOf('test/browser/buckets-worker.ts', options)
  const { context } = stack
  const base = context.vars.PUBLIC_URL
  const ids = []
  for (let index = 0; index < 50; index++) {
    const customer = {
      organization_name: `Customer ${index} Ltd`,
      organization_email: `admins-${index}@customer.test`,
      // One has no charges, and so can be erased on the day that it leaves.
      plan: index === 10 ? 'free' : 'starter',
      user_id: `user-${index}`,
      user_email: `Owner.${index}@customer.test`,
    }
    ids.push((await create({ ...context, org: `org-${index}` }, `bucket-${index}`, customer)).id)
  }
  for (const id of ids) await waitUntilReady(context, id, 100)

  return {
    stack,
    context,
    base,
    ids,
    admin: (...request) => callAdmin(context, ...request),
    tellVendor: (state) => fetch(new URL('/vendor', base), { method: 'PUT', body: JSON.stringify(state) }),
    async signInToConsole(path = '/admin', token = context.vars.ADMIN_TOKEN) {
      const page = await open(base + path)
      await page.locator('[name=token]').fill(token)
      await click(page, 'Sign in')
      await page.getByRole('button', { name: 'Sign out' }).waitFor()
      return page
    },
  }
}

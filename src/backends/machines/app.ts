// Each resource has a Fly app of its own, on a private network of the same name, which marks it as ours.
import { SECOND } from '../../lib/time.ts'
import type { Resource, StepContext } from '../../public.ts'
import { OperatorFault, RetryLater } from '../../public.ts'
import { appSchema, type CallFly, FlyError, flyCaller, type MachinesEnv } from './api.ts'

async function findApp(call: CallFly, name: string | undefined): Promise<'ours' | 'foreign' | 'missing'> {
  try {
    return (await call('GET', `/${name}`, { reply: appSchema })).network === name ? 'ours' : 'foreign'
  } catch (error) {
    if (error instanceof FlyError && error.status === 404) return 'missing'
    throw error
  }
}

/** Returns false if the name belongs to an app that this resource did not make. */
export async function ensureApp(
  { flyAppName: name }: Resource,
  { env, signal }: StepContext<MachinesEnv>,
): Promise<boolean> {
  const call = flyCaller(env, signal)
  const found = await findApp(call, name)
  if (found !== 'missing') return found === 'ours'
  await call('POST', '', { body: { name, org_slug: env.FLY_ORG, network: name } }).catch((error) => {
    if (!(error instanceof FlyError) || error.status >= 500) throw error
    // An earlier create has landed since the look.
    if (error.code === 'name_taken') throw new RetryLater('the app is not visible yet', 2)
    throw new OperatorFault(`Fly refused an app in FLY_ORG: ${error.message}`)
  })
  return true
}

/** Deleting an app deletes its Machines, volumes and secrets. */
export async function destroyApp(
  { flyAppName: name, createdAt }: Resource,
  { env, signal }: StepContext<MachinesEnv>,
): Promise<void> {
  const call = flyCaller(env, signal)
  const found = await findApp(call, name)
  // Fly's own client expects a new app to be 404 for a moment.
  if (found === 'missing' && Date.now() - createdAt < 30 * SECOND)
    throw new RetryLater('the app may yet appear', 10)
  if (found !== 'ours') return
  await call('DELETE', `/${name}?force=true`)
  // Fly only accepts the request. The next look sees whether it was carried out.
  throw new RetryLater('waiting for the app to go', 2)
}

// Each resource has its own Fly app. The app's private network has the app's name, which marks the app as
// ours.
import { SECOND, sleep } from '../../lib/time.ts'
import type { Resource, StepContext } from '../../public.ts'
import { OperatorFault, RetryLater } from '../../public.ts'
import { appSchema, flyCaller, type MachinesEnv } from './api.ts'
import { FlyError } from './errors.ts'

/**
 * Milliseconds to wait before each check for a new app. The checks fit Fly's POST deadline and its rate
 * limit.
 */
const PAUSES = [0, 200, 400, 800, 1500]

export const NAME_TAKEN = "The extension's app name is taken. Create a new extension instead."

/** `foreign`: the name belongs to an app that this resource did not make. */
type Owner = 'ours' | 'foreign'
type Context = StepContext<MachinesEnv>

async function findApp(resource: Resource, context: Context): Promise<Owner | 'missing'> {
  const { flyAppName: name } = resource
  try {
    const { network } = await flyCaller(resource, context)('GET', `/${name}`, { reply: appSchema })
    return network === name ? 'ours' : 'foreign'
  } catch (error) {
    if (error instanceof FlyError && error.status === 404) return 'missing'
    throw error
  }
}

/** A new app may answer 404 or 401 for a moment. */
async function waitForApp(resource: Resource, context: Context): Promise<Owner> {
  for (const pause of PAUSES) {
    if (pause > 0) await sleep(pause)
    context.signal.throwIfAborted()
    try {
      const found = await findApp(resource, context)
      if (found !== 'missing') return found
    } catch (error) {
      if (!(error instanceof RetryLater)) throw error
    }
  }
  throw new RetryLater('the app is not visible yet', 2)
}

/** Creates the resource's app, and returns once an app with that name can be read back. */
export async function createApp(resource: Resource, context: Context): Promise<Owner> {
  const { flyAppName: name } = resource
  const body = { name, org_slug: context.env.FLY_ORG, network: name }
  try {
    await flyCaller(resource, context)('POST', '?wait=true', { body })
  } catch (error) {
    if (!(error instanceof FlyError) || error.status >= 500 || error.status === 408) throw error
    // If the name is taken, an earlier try probably made the app. `waitForApp` checks who owns it.
    const isTaken = error.code === 'name_taken' || error.message.includes('already been taken')
    if (!isTaken) throw new OperatorFault(`Fly refused an app in FLY_ORG: ${error.message}`)
  }
  return waitForApp(resource, context)
}

export async function ensureApp(resource: Resource, context: Context): Promise<Owner> {
  const found = await findApp(resource, context)
  return found === 'missing' ? createApp(resource, context) : found
}

/** Deleting an app deletes its Machines, volumes and secrets. */
export async function destroyApp(resource: Resource, context: Context): Promise<void> {
  const found = await findApp(resource, context)
  if (found === 'missing' && Date.now() - resource.createdAt < 30 * SECOND)
    throw new RetryLater('the app may yet appear', 10)
  if (found !== 'ours') return
  await flyCaller(resource, context)('DELETE', `/${resource.flyAppName}?force=true`)
  // Fly deletes apps asynchronously, so the next reconcile checks that the app is gone.
  throw new RetryLater('waiting for the app to go', 2)
}

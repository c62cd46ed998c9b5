// Sells a product that already exists. An organization at Fly is a team there, and a resource is a project.
import {
  type Created,
  type Credentials,
  type Customer,
  type IssuingBackend,
  type Outcome,
  Refusal,
  type Resource,
  type UsageReading,
} from 'fly-extension-provider'
import { type Caller, Conflict, call, type Env, findProject, type Project } from './api.ts'
import { plans } from './plans.ts'

const HOUR = 3600

export const backend: IssuingBackend<Env> = {
  plans,
  requires: ['ACME_API_URL', 'ACME_API_KEY'],
  usageIntervalSeconds: HOUR,
  enforcesSpendingLimit: true,
  // A deleted project is paused, as a suspended one is, and can be restored until `destroy` runs.
  keepDeletedDays: 7,

  // Runs while Fly waits. It may run again after a failure, so it first checks for an existing project.
  async create(resource, context): Promise<Created> {
    const teamId = await joinTeam(context, context.customer)
    const existing = await findProject(context, resource.id)
    const project = existing ?? (await createProject(context, teamId, resource))
    return { ...(await issueKey(context, project, '0')), name: project.name }
  },

  async rotate({ id, secrets }, context): Promise<Credentials> {
    const project = await findProject(context, id)
    if (!project) throw new Refusal('The project has been deleted.')
    return issueKey(context, project, secrets.firstKeyId ?? secrets.keyId)
  },

  // Runs after every change at Fly, and whenever the console asks for a refresh.
  async converge(resource, context): Promise<Outcome> {
    let project = await findProject(context, resource.id)
    // This deletes the extension at Fly. The provider waits first, and holds it if other projects seem gone too.
    if (!project) return { status: 'gone' }
    await endOldKeys(context, project, resource)
    if (resource.isPlanRequested) {
      project = await call<Project>(context, 'PATCH', `/projects/${project.id}`, { plan: resource.plan })
    }
    const isPaused = Boolean(resource.isOverSpendingLimit || resource.suspension)
    if (isPaused !== Boolean(project.isPaused))
      await call(context, 'PATCH', `/projects/${project.id}`, { isPaused })
    // An hourly reconcile picks up any change whose refresh call was lost.
    return project.suspension
      ? { status: 'suspended', message: project.suspension, lookAgainInSeconds: HOUR }
      : { status: 'ready', plan: project.plan, lookAgainInSeconds: HOUR }
  },

  // Also runs after a `create` that failed or was refused, so there may be nothing to remove.
  async destroy({ id }, context): Promise<void> {
    const project = await findProject(context, id)
    if (project) await call(context, 'DELETE', `/projects/${project.id}`)
  },

  async usage({ id }, context): Promise<UsageReading[]> {
    const project = await findProject(context, id)
    if (!project) return []
    const path = `/projects/${project.id}/usage?since=${context.since}`
    const days = await call<{ day: string; events: number }[]>(context, 'GET', path)
    return days.map(({ day, events }) => ({ day, meter: 'events', total: events }))
  },

  // Runs only after Fly has confirmed that the user is a member of the organization.
  async signIn(context): Promise<string> {
    const { customer, resource } = context
    const teamId = await joinTeam(context, customer)
    const project = resource && (await findProject(context, resource.id))
    const visit = { teamId, userId: customer.user.id, projectId: project?.id }
    const link = await call<{ url: string }>(context, 'POST', '/login-links', visit)
    return link.url
  },
}

/** Makes or updates the team and the user, both under Fly's ids. Returns the team's own id. */
async function joinTeam(caller: Caller, { organization, user }: Customer): Promise<number> {
  const { id: externalId, name, email } = organization
  const team = await call<{ id: number }>(caller, 'PUT', '/teams', { externalId, name, email })
  await call(caller, 'PUT', `/teams/${team.id}/users`, user)
  return team.id
}

async function createProject(caller: Caller, teamId: number, { id, name, plan }: Resource): Promise<Project> {
  try {
    return await call<Project>(caller, 'POST', '/projects', { externalId: id, teamId, name, plan })
  } catch (error) {
    throw error instanceof Conflict ? new Refusal(`The name ${name} is unavailable.`) : error
  }
}

/** Keys from `firstKeyId` on are the extension's. An imported project may have older ones, which are left alone. */
async function issueKey(caller: Caller, project: Project, firstKeyId?: string): Promise<Credentials> {
  const key = await call<{ id: number; secret: string }>(caller, 'POST', `/projects/${project.id}/keys`)
  const keyId = String(key.id)
  return {
    config: { ACME_URL: project.url, ACME_KEY: key.secret },
    secrets: { keyId, firstKeyId: firstKeyId ?? keyId },
  }
}

/** Deletes keys whose overlap is over, and keys left by a `create` or `rotate` whose result was lost. */
async function endOldKeys(caller: Caller, project: Project, resource: Resource): Promise<void> {
  const current = Number(resource.secrets.keyId)
  const first = Number(resource.secrets.firstKeyId ?? current)
  const retiring = resource.retiringSecrets.map(({ keyId }) => Number(keyId))
  // A newer key is kept, because it may come from a rotation that happened after this step began.
  const ended = project.keyIds.filter((id) => id >= first && id < current && !retiring.includes(id))
  for (const id of ended) await call(caller, 'DELETE', `/projects/${project.id}/keys/${id}`)
}

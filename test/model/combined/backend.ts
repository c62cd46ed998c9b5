// A vendor's system, with one project for each resource. Operations script what it answers.
import { DAY, dayOf, SECOND, temporary } from './time.ts'

export const REFUSED_NAME = 'taken'

/** Short, because time that the host skips counts as time in the queue, and not toward the deadline. */
export const DEADLINE = 20 * SECOND

const newProject = () => ({
  /** 'sleeping', 'pending', 'error', 'suspended', 'gone' or 'throws'. */
  convergeFault: temporary(),
  /** 'throws', 'lags', or for the lifetime counter 'reads zero' or 'slips'. */
  usageFault: temporary(),
  destroyFault: temporary(),
  /** What the customer has changed in the vendor's own console. */
  plan: undefined,
  config: undefined,
  callsByDay: new Map(),
  /** The lifetime counter, and what it had counted before its restarts. */
  messages: 0,
  earlierMessages: 0,
  /** What wrong readings may have had billed twice, and the readings that tell. */
  mistakenMessages: 0,
  lastBelievable: 0,
  lastWrong: undefined,
  storage: 10,
})

export function addCalls({ callsByDay }, calls) {
  const today = dayOf(Date.now())
  callsByDay.set(today, (callsByDay.get(today) ?? 0) + calls)
}

/** A backend that does not find a project has asked the wrong server, whose counter is another's. */
function lifetimeOf({ messages, convergeFault, usageFault }) {
  if (convergeFault.value === 'gone') return Math.floor(messages / 15)
  if (usageFault.value === 'reads zero') return 0
  return usageFault.value === 'slips' ? Math.max(messages - 20, 0) : messages
}

/** Wrong readings that fall below half and climb well again are exactly those of a restart. Nobody could tell. */
function readLifetime(project) {
  const reading = lifetimeOf(project)
  const { lastBelievable, lastWrong } = project
  const isWrong = reading !== project.messages
  const mimicsRestart =
    isWrong && lastWrong < lastBelievable / 2 && reading > lastWrong && reading >= lastBelievable / 10
  if (mimicsRestart) project.mistakenMessages += lastBelievable
  const isBelievable = !isWrong || mimicsRestart
  if (isBelievable) project.lastBelievable = reading
  project.lastWrong = isBelievable ? undefined : reading
  return reading
}

/** `listener` hears each answer that the provider gets. */
export function createVendor(listener) {
  function outcomeFor({ id, isPlanRequested }) {
    const project = vendor.projects.get(id)
    if (!project || vendor.wrongKey.value) return { status: 'gone' }
    if (isPlanRequested) project.plan = undefined

    const fault = project.convergeFault.value
    if (fault === 'error' || fault === 'suspended')
      return { status: fault, message: `The vendor says ${fault}.` }
    if (fault && fault !== 'sleeping') return { status: fault }
    return { status: 'ready', isSleeping: fault === 'sleeping', plan: project.plan, config: project.config }
  }

  const vendor = {
    projects: new Map(),
    /** While this lasts, the backend finds no project at all. */
    wrongKey: temporary(),

    addProject(id) {
      vendor.projects.set(id, newProject())
      return vendor.projects.get(id)
    },

    backend: {
      usageIntervalSeconds: DAY / SECOND,
      deadlineSeconds: DEADLINE / SECOND,
      enforcesSpendingLimit: true,

      credentials(spec, { current }) {
        if (current) listener.rotated(spec)
        return { config: { KEY: crypto.randomUUID() } }
      },

      validate(wanted, { current }) {
        if (wanted.name === REFUSED_NAME) return 'That name is taken.'
        if (current) listener.validated(wanted)
      },

      async converge(resource) {
        const outcome = outcomeFor(resource)
        listener.converged(resource, outcome)
        if (outcome.status === 'throws') throw new Error('converge is broken')
        return { ...outcome, machineIds: [`machine-of-${resource.id}`] }
      },

      async destroy({ id }) {
        listener.destroyed(id)
        if (vendor.projects.get(id)?.destroyFault.value) throw new Error('destroy is broken')
        vendor.projects.delete(id)
      },

      async usage({ id, isOverSpendingLimit }, { since }) {
        const project = vendor.projects.get(id)
        if (!project || vendor.wrongKey.value) throw new Error('there is no such project')
        if (project.usageFault.value === 'throws') throw new Error('usage is broken')
        if (!isOverSpendingLimit) {
          addCalls(project, 40)
          project.messages += 15
        }
        listener.read(id, { storage: project.storage, isOverSpendingLimit })

        const lastDay = dayOf(Date.now() - (project.usageFault.value === 'lags' ? 2 * DAY : 0))
        const days = [...project.callsByDay].filter(([day]) => day >= since && day <= lastDay)
        return [
          ...days.map(([day, total]) => ({ day, meter: 'calls', total })),
          { meter: 'messages', lifetime: readLifetime(project) },
          { day: dayOf(Date.now()), meter: 'storage', total: project.storage },
        ]
      },
    },
  }
  return vendor
}

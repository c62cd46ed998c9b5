// Connects the provider to its host, the vendor and Fly, and tells the expectations what those two answered.
import assert from 'node:assert/strict'
import { signedIn, asOperator as signedInAsOperator } from '../../support/browser.ts'
import { flyRequest } from '../../support/fly.ts'
import { settings } from '../../support/settings.ts'
import { Account } from './account.ts'
import { createVendor, DEADLINE } from './backend.ts'
import { ExpectedResource } from './expected.ts'
import { createFly } from './fly.ts'
import { createHost } from './host.ts'
import { FIRST_PLANS } from './plans.ts'
import { createRandom } from './random.ts'
import { DAY, HOUR, isoOf, MINUTE, temporary } from './time.ts'

export const ORGANIZATIONS = ['acme', 'globex', 'initech']

const MOST_LOSSES = 2
const DURATIONS = [2 * MINUTE, 20 * MINUTE, 3 * HOUR, DAY, 2 * DAY, 4 * DAY]

export function createWorld(seed, { assembleProvider }) {
  const random = createRandom(seed)
  const reach = (state) => world.reached.add(state)
  const note = (line) => world.story.push(`${isoOf(Date.now())} ${line}`)

  // Four things are the provider's to decide: what a report of `gone` leads to, whether a resource is an orphan, when
  // a deadline has passed, and when a move is called off. The model asks the operator's API, and only where that decision is allowed.
  const questions = []
  const ask = (resource, takeAnswer) => questions.push({ resource, takeAnswer })

  async function learnDecisions() {
    for (const resource of world.live()) {
      const isLate = resource.status === 'pending' && Date.now() - resource.pendingSince >= 2 * MINUTE
      if (resource.mayBeCalledOff && (isLate || resource.goneAt)) askAboutMove(resource)
    }
    for (const { resource, takeAnswer } of questions.splice(0)) {
      const decision = takeAnswer(await world.inspect(resource.id))
      if (!decision) continue
      reach(decision)
      note(`  ${resource.id}: ${decision}`)
    }
  }

  function askAboutDeletion(resource) {
    ask(resource, ({ deleted_at, hold_reason, waits_until }) => {
      if (deleted_at) {
        world.believed.push({
          id: resource.id,
          after: Date.now() - resource.goneAt,
          wasPastLimit: resource.isPastLimit,
        })
        resource.deleted()
        return 'a reported deletion goes ahead'
      }
      if (!hold_reason && !waits_until) return
      const wasWaiting = resource.isWaiting
      resource.held({ isWaiting: Boolean(waits_until) })
      if (waits_until) return 'a deletion waits'
      return wasWaiting ? 'a waiting deletion is held' : 'a deletion is held'
    })
  }

  function reportedGone(resource) {
    if (resource.isHeld && !resource.isWaiting) return
    const doubted = world.live().filter(({ goneAt }) => goneAt !== undefined)
    const isPastLimit = new Set(doubted.map(({ organization }) => organization)).size > MOST_LOSSES
    for (const other of doubted.filter((other) => other === resource || other.isWaiting)) {
      // One that the backend has never found is held for that reason alone.
      other.isPastLimit ||= isPastLimit && resource.hasBeenFound
      askAboutDeletion(other)
    }
  }

  function askAboutDeadline(resource) {
    ask(resource, ({ error_message }) => {
      if (!error_message) return
      resource.failed(error_message)
      return 'a deadline passes'
    })
  }

  function askAboutMove(resource) {
    ask(resource, ({ plan }) => {
      if (plan === resource.plan) return
      resource.calledOff()
      return 'a move is called off'
    })
  }

  function askAboutOrphan(resource) {
    ask(resource, ({ disowned_at }) => {
      if (!disowned_at) return
      resource.orphaned()
      return 'a resource is orphaned'
    })
  }

  const vendor = createVendor({
    converged({ id, suspension, keptUntil }, outcome) {
      const resource = world.resources.get(id)
      if (!resource.isLive)
        return world.whileKept.push({ id, suspension, keptUntil, expected: resource.keptUntil })
      const said = [outcome.status, outcome.isSleeping && 'asleep', outcome.plan].filter(Boolean).join(', ')
      note(`  ${id}: converge says ${said}`)
      resource.converged(outcome)
      const isLate = resource.status === 'pending' && Date.now() - resource.pendingSince >= DEADLINE
      if (outcome.status !== 'gone' && isLate) askAboutDeadline(resource)
      if (outcome.status !== 'gone') return
      // The reading that came with this report may be another server's, and is not stored.
      if (resource.levels.at(-1)?.at === Date.now()) resource.levels.pop()
      reportedGone(resource)
    },
    destroyed(id) {
      const resource = world.resources.get(id)
      world.destructions.push({ id, at: Date.now(), isLive: resource.isLive, keptUntil: resource.keptUntil })
    },
    // From the queue, only a fleet job asks. That is how the model learns when the job reaches a resource.
    validated({ id, plan }) {
      if (!host.isConsuming) return
      note(`  ${id}: a fleet job moves it to ${plan}`)
      reach('a fleet job moves a resource')
      const resource = world.resources.get(id)
      const wasReady = resource.status === 'ready'
      resource.requested({ plan })
      resource.mayBeCalledOff = wasReady
    },
    rotated({ id }) {
      if (!host.isConsuming) return
      note(`  ${id}: a fleet job rotates its credentials`)
      reach('a fleet job rotates a resource')
      world.resources.get(id).requested()
    },
    read(id, { storage, isOverSpendingLimit }) {
      world.resources.get(id).levels.push({ at: Date.now(), level: storage })
      if (isOverSpendingLimit) reach('a spending limit stops usage')
    },
  })

  const fly = createFly((webhook, status) => {
    const resource = world.resources.get(webhook.resource_id)
    note(`  ${resource.id}: Fly answers ${status} to ${webhook.action} ${webhook.resource.status ?? ''}`)
    reach(`Fly answers ${status}`)
    world.webhooks.push({ resource, webhook, status, resultCount: resource.results.length })
    if (status === 200 && webhook.action !== 'resource.deleted') resource.acknowledged()
    const mayBeOrphan = resource.isKnownToFly && !resource.isAcknowledged
    if (status === 404 && mayBeOrphan && Date.now() - resource.createdAt >= HOUR) askAboutOrphan(resource)
  })

  function notify(notice) {
    const isTrouble = ['failed', 'suspended', 'all-clear'].includes(notice.kind)
    const resource = isTrouble
      ? world.resources.get(/resources\/(ext-\d+)/.exec(notice.text)?.[1])
      : [...world.resources.values()].find(({ name }) => notice.subject.endsWith(` ${name} is deleted`))
    const due = resource?.dueNotice
    if (world.mailOutage.value) {
      if (due?.kind === notice.kind) due.hasBounced = true
      throw new Error('the mail is down')
    }
    note(`  ${resource?.id ?? notice.to}: notice ${notice.kind}`)
    reach(`the notice ${notice.kind} is sent`)
    world.notices.push({ notice, resource, dueKind: due?.kind })
    if (resource) Object.assign(resource, { dueNotice: undefined, lastSentNotice: notice.kind })
  }

  // Some histories cross a new year, and some a February of 28 or 29 days.
  const startsAt = Date.parse('2095-11-01') + random.integer(0, 500) * DAY + 12 * HOUR
  const host = createHost({ random, startsAt, reach, afterMessage: learnDecisions })

  const asOperator = (method, path, body) =>
    host.fetch(`/admin${path}`, {
      method,
      headers: { Authorization: `Bearer ${settings.ADMIN_TOKEN}` },
      body: JSON.stringify(body),
    })

  /** A session is used again for a while, since signing in costs more than most steps. */
  const sessions = new Map()
  async function browserOf(who) {
    if (!(sessions.get(who)?.until > Date.now())) {
      const browser = await (who === 'operator'
        ? signedInAsOperator(host)
        : signedIn(host, { [who]: 'admin' }))
      sessions.set(who, { browser, until: Date.now() + 10 * MINUTE })
    }
    return sessions.get(who).browser
  }

  host.db.onBillingWrite((organization) => {
    for (const account of world.accounts.values())
      account.hasChanged ||= (organization ?? account.id) === account.id
  })

  let serial = 0
  const world = {
    random,
    host,
    vendor,
    fly,
    startsAt,
    plans: FIRST_PLANS,
    // One history in three is of a project that has set neither option.
    waitMinutes: seed % 3 === 0 ? 0 : 60,
    keepDeletedDays: seed % 3 === 0 ? 0 : 3,
    mailOutage: temporary(),
    /** The reason, by organization. */
    suspensions: new Map(),
    /** What is expected of each resource, by its id. */
    resources: new Map(),
    /** By organization. */
    accounts: new Map(),
    /** Those that the operator has yet to correct. */
    wrongReadings: [],
    /** What has arrived since the checks last took it. */
    webhooks: [],
    notices: [],
    believed: [],
    whileKept: [],
    destructions: [],
    /** The bills that this step has read, and the views of them that it is to compare. */
    readings: [],
    viewsAskedFor: undefined,
    /** What the checks remember from one step to the next. */
    seen: { byFly: new Map(), noticeIds: new Set(), closedDays: new Map(), gaugesChecked: new Set() },
    /** The name of the operation that is running, and the plan whose price was last deployed. */
    operation: undefined,
    repricedPlan: 'starter',
    story: [],
    reached: new Set(),
    note,
    reach,
    learnDecisions,

    newId: (prefix) => `${prefix}-${++serial}`,
    someDuration: () => random.pick(DURATIONS),
    live: () => [...world.resources.values()].filter(({ isLive }) => isLive),

    kept: () => [...world.resources.values()].filter(({ keptUntil }) => keptUntil > Date.now()),

    addResource(fields) {
      const resource = new ExpectedResource({ ...fields, keptFor: world.keepDeletedDays * DAY }, reach)
      world.resources.set(resource.id, resource)
      const { organization } = resource
      if (!world.accounts.has(organization)) world.accounts.set(organization, new Account(organization))
      return resource
    },

    /** Starts a new isolate, which remembers nothing. */
    deploy(plans = world.plans) {
      world.plans = plans
      host.provider = assembleProvider(
        {
          backend: { ...vendor.backend, plans, keepDeletedDays: world.keepDeletedDays },
          notify,
          deletionHold: { organizations: MOST_LOSSES, waitMinutes: world.waitMinutes },
        },
        { sendWebhook: fly.sendWebhook, writeLog: host.writeLog },
      )
    },

    asFly: (method, path, body) => host.fetch(...flyRequest(method, path, body)),
    asOperator,
    /** Of an organization's admin, or of 'operator'. */
    browserOf,
    endSession: (who) => sessions.delete(who),
    inspect: async (id) => (await asOperator('GET', `/resources/${id}`)).body,
    list: async (path) => (await asOperator('GET', path)).body.items,

    /** Returns whether the request was carried out. */
    expectStatus({ status, text }, ...allowed) {
      assert(
        allowed.includes(status),
        `Expected ${allowed.join(' or ')}, but got ${status}: ${text.slice(0, 300)}`,
      )
      return status < 400
    },
  }
  world.deploy()
  return world
}

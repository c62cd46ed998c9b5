// What should be true of one resource, from what was asked of it and what the backend and Fly answered.
// It follows the manual, and shares no code with the source.
import { MINUTE, startOfOpenDays } from './time.ts'

export class ExpectedResource {
  /** 'pending', 'ready' or 'error'. */
  status = 'pending'
  errorMessage
  pendingSince = Date.now()
  readRegions = []
  isSleeping = false
  isProtected = false
  isSuspended = false
  suspensionReason
  operatorSuspension
  deletedAt

  /** Fly has accepted a webhook about it, or has sent a GET or a PATCH. */
  isAcknowledged = false
  isKnownToFly = true

  /** When the backend began to report it gone, and when that deletion was held. */
  goneAt
  heldAt
  /** It is held only until its wait is over. */
  isWaiting = false
  /** So many organizations were in doubt while it waited, that only the operator may delete it. */
  isPastLimit = false
  hasBeenFound = true
  /** Set by a deletion that keeps its data, until it is restored or purged. */
  keptUntil

  /** The plan that last was ready. */
  readyPlan
  billFrom = 0
  /** Since when nothing but a hold has stood in the way of billing. */
  billableSince
  /** Each is `{ plan, from, to }`, and `to` is Infinity while it runs. */
  periods = []

  /** Each state that Fly may be told of, in order. A request adds none until it has its result. */
  results = []
  awaitsResult = true
  viewAtImport

  /** The notice that has yet to go out. A later one replaces it. */
  dueNotice
  lastSentNotice

  createdAt = Date.now()
  /** The gauge's readings, each as `{ at, level }`. */
  levels = []

  constructor(fields, reach) {
    Object.assign(this, fields)
    this.reach = reach
  }

  get isLive() {
    return this.deletedAt === undefined
  }

  get isHeld() {
    return this.heldAt !== undefined
  }

  /** In the words of Fly's API. */
  get view() {
    if (!this.isLive) return { status: 'deleted' }
    return {
      status: this.status === 'ready' && this.isSleeping ? 'sleeping' : this.status,
      error_message: this.errorMessage,
      name: this.name,
      plan: this.plan,
      read_regions: this.readRegions,
      suspended: this.isSuspended || undefined,
    }
  }

  imported({ isAnnounced, suspension }) {
    this.status = 'ready'
    if (suspension) {
      Object.assign(this, { status: 'error', isSuspended: true, isSuspendedWithOrganization: true })
      Object.assign(this, {
        errorMessage: suspension,
        suspensionReason: suspension,
        operatorSuspension: suspension,
      })
    }
    this.readyPlan = this.plan
    this.isKnownToFly = !isAnnounced
    this.maySleepFrom = 0
    this.isAcknowledged = !isAnnounced
    this.hasBeenFound = false
    if (!isAnnounced) this.viewAtImport = this.view
    this.#hasResult()
    this.#bill(this.billFrom || Date.now())
  }

  /** A change, a retry or a rotation. */
  requested(changes = {}) {
    Object.assign(this, changes)
    this.mayBeCalledOff = false
    this.status = 'pending'
    this.errorMessage = undefined
    this.pendingSince = Date.now()
    this.awaitsResult = true
  }

  /** Asking for what it has already does nothing, unless it has failed. */
  patched(changes) {
    const differs = Object.entries(changes).some(([field, value]) => `${value}` !== `${this[field]}`)
    if (differs || this.status === 'error') this.requested(changes)
  }

  /** One that is suspended by itself stays as it is. */
  followsOrganization(reason) {
    if (this.operatorSuspension === reason || (this.operatorSuspension && !this.isSuspendedWithOrganization))
      return
    if (reason) this.suspendedByOperator(reason)
    else this.resumedByOperator()
    this.isSuspendedWithOrganization = Boolean(reason)
  }

  /** The backend kept throwing on a job's move. */
  calledOff() {
    Object.assign(this, { plan: this.readyPlan, status: 'ready', mayBeCalledOff: false })
    this.#notify('all-clear')
    this.#hasResult()
  }

  suspendedByOperator(reason) {
    if (this.operatorSuspension === reason && !this.isSuspendedWithOrganization) return
    this.isSuspendedWithOrganization = false
    this.operatorSuspension = reason
    this.#suspend(reason)
    this.#bill()
  }

  resumedByOperator() {
    this.operatorSuspension = undefined
    this.requested()
  }

  converged(outcome) {
    const { status, message } = outcome
    if (status === 'throws') return
    if (status === 'gone') {
      this.goneAt ??= Date.now()
      return
    }

    if (this.isHeld) this.reach(`a hold ends with ${status}`)
    this.#found()
    this.hasBeenFound ||= status === 'ready' || status === 'suspended'
    if (status === 'pending') this.#repair()
    else if (status === 'error') this.failed(message)
    else if (this.operatorSuspension) this.#suspend(this.operatorSuspension)
    else if (status === 'suspended') this.#suspend(message)
    else this.#becomeReady(outcome)
    this.#bill()
  }

  failed(message) {
    if (this.status !== 'error') this.#notify('failed')
    this.status = 'error'
    this.errorMessage = message
    this.#hasResult()
  }

  held({ isWaiting }) {
    this.isWaiting = isWaiting
    if (this.isHeld) return
    this.heldAt = Date.now()
    this.#endPeriod(Math.max(this.goneAt, startOfOpenDays()))
  }

  orphaned() {
    this.isKnownToFly = false
    this.#bill()
  }

  acknowledged() {
    this.isAcknowledged = true
    if (this.isKnownToFly || !this.isLive) return
    this.isKnownToFly = true
    const trouble = this.isSuspended ? 'suspended' : this.status === 'error' && 'failed'
    this.reach(`Fly accepts a resource that is ${trouble || this.status}`)
    // The customer may have been told before the resource was orphaned.
    if (trouble === (this.dueNotice?.kind ?? this.lastSentNotice)) this.reach('a notice is not repeated')
    else if (trouble) this.#notify(trouble)
    else if (this.status === 'ready') this.#notify('all-clear')
    this.#bill()
  }

  deleted() {
    this.deletedAt = Date.now()
    this.dueNotice = undefined
    if (this.keptFor > 0) {
      this.keptUntil = Date.now() + this.keptFor
      this.#notify('deleted')
    }
    this.#hasResult()
    this.#bill()
  }

  /** It is pending if it was never ready, or a change of plan was under way. */
  restored({ isPending }) {
    Object.assign(this, {
      deletedAt: undefined,
      keptUntil: undefined,
      dueNotice: undefined,
      hasBeenFound: false,
      maySleepFrom: 0,
    })
    Object.assign(this, { goneAt: undefined, heldAt: undefined, isWaiting: false, isPastLimit: false })
    Object.assign(this, {
      isKnownToFly: false,
      isAcknowledged: false,
      billFrom: Math.max(this.billFrom, Date.now()),
    })
    this.requested()
    if (this.isSuspended)
      Object.assign(this, { status: 'error', errorMessage: this.operatorSuspension ?? this.suspensionReason })
    else if (!isPending && this.readyPlan === this.plan) this.status = 'ready'
    this.#hasResult()
  }

  purged() {
    this.keptUntil = undefined
    this.dueNotice = undefined
  }

  /** The days of a hold that are still open are billed after all, on the plan that ran before it. */
  #found() {
    if (this.isHeld && this.billableSince !== undefined) {
      this.#startPeriod(this.readyPlan, Math.max(this.goneAt, this.billableSince, startOfOpenDays()))
    }
    Object.assign(this, { goneAt: undefined, heldAt: undefined, isWaiting: false, isPastLimit: false })
  }

  #repair() {
    if (this.status !== 'ready') return
    this.status = 'pending'
    this.pendingSince = Date.now()
    this.reach('a repair begins')
    this.#hasResult()
  }

  #suspend(reason) {
    if (!this.isSuspended) this.#notify('suspended')
    this.isSuspended = true
    this.suspensionReason = reason
    this.status = 'error'
    this.errorMessage = reason
    this.#hasResult()
  }

  #becomeReady({ plan = this.plan, isSleeping }) {
    if (this.status !== 'ready') this.#notify('all-clear')
    if (plan !== this.plan) this.reach("the backend's plan is adopted")
    this.status = 'ready'
    this.errorMessage = undefined
    this.isSuspended = false
    // flyctl must see an order as ready, so its first five minutes of sleep are not shown.
    this.maySleepFrom ??= Date.now() + 5 * MINUTE
    this.isSleeping = isSleeping && Date.now() >= this.maySleepFrom
    this.plan = plan
    this.readyPlan = plan
    this.#hasResult()
  }

  #hasResult() {
    this.awaitsResult = false
    this.results.push(this.view)
  }

  #notify(kind) {
    if (!this.isKnownToFly) return this.reach('a notice is kept from a resource that Fly does not know')
    if (kind === 'all-clear' && this.dueNotice?.kind === kind) return
    if (this.dueNotice) this.reach('a notice is replaced')
    const hasNothingToClear = kind === 'all-clear' && (this.lastSentNotice ?? kind) === kind
    this.dueNotice = hasNothingToClear ? undefined : { kind, since: Date.now() }
  }

  /** Makes the periods agree with the state, from `time` on. */
  #bill(time = Date.now()) {
    const isBillable = this.isLive && this.readyPlan && !this.isSuspended && this.isKnownToFly
    this.billableSince = isBillable ? (this.billableSince ?? time) : undefined
    if (isBillable && !this.isHeld) this.#startPeriod(this.readyPlan, time)
    else this.#endPeriod(time)
  }

  #startPeriod(plan, time) {
    const last = this.periods.at(-1)
    if (last?.to === Infinity && last.plan === plan) return
    this.#endPeriod(time)
    this.periods.push({ plan, from: Math.max(time, this.billFrom, last?.to ?? 0), to: Infinity })
  }

  #endPeriod(time) {
    const last = this.periods.at(-1)
    if (last?.to === Infinity) last.to = Math.max(last.from, time)
  }
}

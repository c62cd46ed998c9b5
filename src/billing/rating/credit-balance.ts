// Credits are drawn down by each day's charges, the oldest first.

import { compareText, sumOf } from '../../lib/collections.ts'
import type { Day } from '../../lib/time.ts'
import type { Charge } from '../../model/bill.ts'

export interface Credit {
  id: string
  cents: number
  reason: string
  createdAt: number
  firstDay: Day
}

export interface Draw {
  day: Day
  creditId: string
  cents: number
}

export interface CreditFacts {
  /** In the order in which they were given. */
  credits: Credit[]
  /** All draws before `settledUntil`. Those of later days are worked out. */
  draws: Draw[]
  settledUntil: number
}

/** An id that the operator chooses holds no space, so it cannot be taken for a refund's. */
export const isRefund = ({ id }: Credit): boolean => id.startsWith('refund ')

export const NO_CREDITS: CreditFacts = { credits: [], draws: [], settledUntil: 0 }

/** The first day whose draws are neither stored nor sure to be none. */
export const firstUnsettledDraw = ({ credits, settledUntil }: CreditFacts): number =>
  Math.max(Math.min(...credits.map(({ firstDay }) => Date.parse(firstDay))), settledUntil)

export class CreditBalance {
  readonly #facts: CreditFacts
  readonly #left: Map<string, number>
  /** Those that were given, and what corrections have given back so far. */
  readonly credits: Credit[]

  constructor(facts: CreditFacts) {
    this.#facts = facts
    this.credits = [...facts.credits]
    this.#left = new Map(facts.credits.map(({ id, cents }) => [id, cents]))
    for (const draw of facts.draws) this.#take(draw)
  }

  get cents(): number {
    return sumOf([...this.#left.values()], (cents) => cents)
  }

  /** What a correction gives back is a credit from its day on. Once that day is settled, it is stored as one. */
  refund({ day, resourceId, plan, label, correctionId = '', usage, refundCents = 0 }: Charge): void {
    const id = ['refund', day, resourceId, plan, usage?.meter, usage?.month, correctionId].join(' ')
    if (this.#left.has(id)) return
    const cents = Math.min(refundCents, Number.MAX_SAFE_INTEGER)
    this.credits.push({ id, cents, reason: label, createdAt: Date.parse(day), firstDay: day })
    this.credits.sort((a, b) => a.createdAt - b.createdAt || compareText(a.id, b.id))
    this.#left.set(id, cents)
  }

  leftOf(id: string): number {
    return this.#left.get(id) ?? 0
  }

  /** The lines that credits add to a day with `charged` cents of charges. Days must come in order. */
  draw(day: Day, charged: number): Charge[] {
    const { draws, settledUntil } = this.#facts
    const isSettled = Date.parse(day) < settledUntil
    let owed = charged
    return this.credits.flatMap(({ id, reason, firstDay }): Charge[] => {
      const stored = (): number => draws.find((draw) => draw.day === day && draw.creditId === id)?.cents ?? 0
      const available = day < firstDay ? 0 : (this.#left.get(id) ?? 0)
      const cents = isSettled ? stored() : Math.min(owed, available)
      if (cents === 0) return []
      if (!isSettled) this.#take({ day, creditId: id, cents })
      owed -= cents
      const label = `Credit: ${reason}`
      return [
        {
          kind: 'credit',
          day,
          resourceId: '',
          resourceName: '',
          plan: '',
          label,
          cents: -cents,
          creditId: id,
        },
      ]
    })
  }

  #take({ creditId, cents }: Draw): void {
    this.#left.set(creditId, (this.#left.get(creditId) ?? 0) - cents)
  }
}

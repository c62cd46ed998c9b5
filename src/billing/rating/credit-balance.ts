// Credits are drawn down by each day's charges, the oldest first.

import { compareText, sumOf } from '../../lib/collections.ts'
import type { Day } from '../../lib/time.ts'
import type { Charge } from '../../model/bill.ts'
import { organizationLine } from './facts.ts'

export interface Credit {
  id: string
  /** What was given, or in a balance what is left. */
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

/** A credit pays for nothing from `day` on. */
export interface Withdrawal {
  creditId: string
  day: Day
}

/** An id that the operator chooses holds no space, so it cannot be taken for a refund's. */
export const isRefund = ({ id }: Pick<Credit, 'id'>): boolean => id.startsWith('refund ')

export class CreditBalance {
  readonly #left: Map<string, Credit>

  constructor(credits: Credit[]) {
    this.#left = new Map(credits.map((credit) => [credit.id, { ...credit }]))
  }

  /** Also if nothing is left of it. */
  get hasHadAny(): boolean {
    return this.#left.size > 0
  }

  /** Those with anything left, the oldest first. */
  get credits(): Credit[] {
    const unspent = [...this.#left.values()].filter(({ cents }) => cents > 0)
    return unspent.sort((a, b) => a.createdAt - b.createdAt || compareText(a.id, b.id))
  }

  get cents(): number {
    return sumOf(this.credits, ({ cents }) => cents)
  }

  leftOf(creditId: string): number {
    return this.credits.find(({ id }) => id === creditId)?.cents ?? 0
  }

  /** What a correction gives back is a credit from its day on. An earlier release may have stored it as one already. */
  refund({ day, resourceId, plan, label, correctionId = '', usage }: Charge, refundCents: number): void {
    const id = ['refund', day, resourceId, plan, usage?.meter, usage?.month, correctionId].join(' ')
    const cents = Math.min(refundCents, Number.MAX_SAFE_INTEGER)
    if (!this.#left.has(id))
      this.#left.set(id, { id, cents, reason: label, createdAt: Date.parse(day), firstDay: day })
  }

  withdraw(creditId: string): void {
    const credit = this.#left.get(creditId)
    if (credit) credit.cents = 0
  }

  /** The lines that credits add to a day with `charged` cents of charges. `settled` fixes how much each pays. */
  draw(day: Day, charged: number, settled?: Draw[]): Charge[] {
    const fixed = settled && new Map(settled.map(({ creditId, cents }) => [creditId, cents]))
    let owed = charged
    return this.credits.flatMap((credit) => {
      const available = day < credit.firstDay ? 0 : credit.cents
      const cents = fixed ? (fixed.get(credit.id) ?? 0) : Math.min(owed, available)
      owed -= cents
      credit.cents -= cents
      return cents > 0
        ? { ...organizationLine('credit', day, `Credit: ${credit.reason}`, -cents), creditId: credit.id }
        : []
    })
  }
}

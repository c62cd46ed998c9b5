// Each proof breaks one thing in the bundle, and names the check and the seed that find it.
import { expect, it } from 'vitest'
import { play } from './play.ts'
import { bundle, loadProduct } from './product.ts'

/** Short, since some checks run only at the end of a history. */
const DAYS = 10
const SEEDS_TRIED = 60

const PERIODS = 'a plan is billed exactly while it should be'
const WEBHOOKS = 'Fly is told each result, and nothing else'
const NOTICES = 'each notice that is due goes out once, and no other'
const SUMS = 'the sums are those of a plain calculator'

const sabotages = [
  {
    fault: 'no period ends',
    code: 'UPDATE plan_periods SET ended_at =',
    broken: 'UPDATE plan_periods SET ended_at = 9007199254740991 + 0 *',
    check: PERIODS,
    seed: 1,
  },
  {
    fault: 'no period starts after a hold',
    code: 'billingStartsAt: hasNewKey ?',
    broken: 'billingStartsAt: hasNewKey && !move.before?.holdReason ?',
    check: PERIODS,
    seed: 1,
  },
  {
    fault: 'the open days of a hold stay unbilled',
    code: 'noEarlierThanOpen(unbilledSince, at)',
    broken: 'at',
    check: PERIODS,
    seed: 1,
  },
  {
    fault: 'a resource is billed that Fly does not know',
    code: /isBilled && isKnown\d* &&/,
    broken: 'isBilled &&',
    check: PERIODS,
    seed: 3,
  },
  {
    fault: "a failure's webhook is dropped",
    code: 'is.forFly === was.forFly',
    broken: 'is.forFly === was.forFly || after.status === "error"',
    check: WEBHOOKS,
    seed: 1,
  },
  {
    fault: 'a change is announced before its result',
    code: 'after.status === "pending" && after.generation > before.generation',
    broken: 'false',
    check: WEBHOOKS,
    seed: 1,
  },
  {
    fault: 'an all-clear is dropped',
    code: 'return "all-clear"',
    broken: 'return',
    check: NOTICES,
    seed: 1,
  },
  {
    fault: 'a notice is about a resource that Fly does not know',
    code: /forCustomer: isKnown\d* \?/,
    broken: 'forCustomer: true ?',
    check: NOTICES,
    seed: 3,
  },
  {
    fault: 'a notice stays due after it is sent',
    code: /(UPDATE notices SET state = .*) due_at = NULL,/,
    broken: '$1',
    check: NOTICES,
    seed: 1,
  },
  {
    fault: "a gauge's level is guessed for the days of a hold",
    code: '.filter(wasCharged)',
    broken: '',
    check: 'no gauge is billed inside a hold that ends in deletion',
    seed: 25,
  },
  {
    fault: 'late usage is billed on its own day',
    code: 'usedOn > firstOpen ? usedOn : firstOpen',
    broken: 'usedOn',
    check: 'no charge is unexplained',
    seed: 6,
  },
  {
    fault: "a closed day's line is named by when it is read",
    code: /itemName: (label\d*)/,
    broken: 'itemName: $1 + Date.now()',
    check: 'a closed day never changes',
    seed: 3,
  },
  {
    fault: 'a refund includes what was waived',
    code: 'apportion(refundCents, reductions)',
    broken: 'reductions',
    check: 'no refund exceeds what was paid',
    seed: 6,
    days: 62,
  },
  {
    fault: 'a limit forgets what earlier days were charged',
    code: 'Math.max(limitCents - chargedCents, 0)',
    broken: 'limitCents',
    check: 'no limit is passed',
    seed: 6,
  },
  {
    fault: 'a limit waives a cent too much',
    code: 'Math.max(limitCents - chargedCents, 0)',
    broken: 'Math.max(limitCents - chargedCents - 1, 0)',
    check: SUMS,
    seed: 17,
  },
  {
    fault: 'a true-up is never billed',
    code: 'left.tally.takeBack(left.allowance)',
    broken: '[]',
    check: SUMS,
    seed: 19,
  },
  {
    fault: 'a credit pays more than its day costs',
    code: 'Math.min(owed, available)',
    broken: 'available',
    check: 'no day is negative, and nothing pays a one-off charge',
    seed: 1,
  },
  {
    fault: 'a credit that was taken back goes on paying',
    code: /if \(credit\d*\) credit\d*\.cents = 0/,
    broken: '',
    check: 'a credit pays what was given, until it is taken back',
    seed: 7,
  },
  {
    fault: 'a withdrawn charge stays',
    code: 'DELETE FROM one_off_charges WHERE',
    broken: 'DELETE FROM one_off_charges WHERE false AND',
    check: 'each one-off charge is billed once',
    seed: 3,
  },
  {
    fault: "revenue's total leaves out credits",
    code: 'charged + credited, isFinal',
    broken: 'charged, isFinal',
    check: 'every view of a month agrees',
    seed: 1,
  },
  {
    fault: 'a reported deletion does not wait',
    code: 'runtime.deletionHold.waitMinutes * MINUTE',
    broken: '0',
    check: 'a reported deletion waits, and is held past the limit',
    seed: 2,
  },
  {
    fault: 'data is kept for half as long',
    code: 'keepDeletedDays * DAY',
    broken: 'keepDeletedDays / 2 * DAY',
    check: 'a kept resource is cut off, and not destroyed early',
    seed: 2,
  },
  {
    fault: 'each fall of a counter is a restart',
    code: 'climbsAgain && reading < rightValue * NEARLY_BACK',
    broken: 'true',
    check: 'no counter is billed more than it counted',
    seed: 48,
  },
  {
    fault: 'an erasure drops a webhook that Fly has refused',
    code: /(DELETE FROM webhooks WHERE .*) AND state != 'failed'/,
    broken: '$1',
    check: WEBHOOKS,
    seed: 6,
  },
  {
    fault: 'destroy is never called',
    code: 'runtime.backend.destroy(',
    broken: 'void (',
    check: 'nothing is stuck',
    seed: 2,
  },
]

/** A change to the operations changes every history. The proof then fails, and names a seed to pin instead. */
async function firstFailure(product, check, firstSeed, days = DAYS) {
  for (let seed = firstSeed; seed < firstSeed + SEEDS_TRIED; seed++) {
    const { stage, cause, message } = await play(product, seed, days).catch((failure) => failure)
    if (stage === check && cause.name === 'AssertionError') return { seed, message }
  }
}

it.for(sabotages)('the model fails if $fault', async ({ code, broken, check, seed, days }) => {
  const sabotaged = bundle.replace(code, broken)
  expect(sabotaged !== bundle, `the bundle has ${code}`).toBe(true)
  const failure = await firstFailure(loadProduct(sabotaged), check, seed, days)
  expect(failure?.seed, 'the seed that finds it').toBe(seed)
  expect(failure.message).toContain(`MODEL_SEED=${seed} `)
})

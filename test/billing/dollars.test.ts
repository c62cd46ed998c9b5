import { expect, it } from 'vitest'
import { parseDollars } from '../../src/lib/quantity.ts'

it.each(
  Object.entries({
    25: 2500,
    '25.5': 2550,
    ' $1,250.07 ': 125_007,
    '.99': 99,
    '19.99 USD': 1999,
    'US$ 3': 300,
  }),
)('%j is %i cents', (typed, cents) => expect(parseDollars(typed)).toBe(cents))

it.each(['', '$', '.', '-5', '1.234', '12,50', '1e3', '€5'])('%j is refused', (typed) => {
  expect(() => parseDollars(typed)).toThrow('must be in dollars')
})

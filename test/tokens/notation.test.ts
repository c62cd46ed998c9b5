import { expect, it } from 'vitest'
import { parseDuration } from '../../src/auth/tokens/duration.ts'
import { splitWords } from '../../src/auth/tokens/words.ts'

it.each([
  ['48h', 172_800_000],
  ['1h30m', 5_400_000],
  ['175200h0m0s', 630_720_000_000],
  ['1.5h', 5_400_000],
  ['.5s250ms', 750],
  ['1h 30M', 5_400_000],
  ['90', undefined],
  ['1h30', undefined],
  ['h', undefined],
  ['', undefined],
])('the duration %j is %s ms', (text, milliseconds) => expect(parseDuration(text)).toBe(milliseconds))

it.each([
  [' logs   ingest ', ['logs', 'ingest']],
  [`a 'b c' "d \\" e" f\\ g`, ['a', 'b c', 'd " e', 'f g']],
  [`a'b'"c" ''`, ['abc', '']],
  ['a#b # comment', ['a#b']],
  ['"open', undefined],
  ['end\\', undefined],
])('the command %j is %j', (text, words) => expect(splitWords(text)).toEqual(words))

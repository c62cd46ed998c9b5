// Cloudflare's server splits a migration into statements itself, and some shapes that work locally break there.
import { readdirSync, readFileSync } from 'node:fs'
import { expect, it } from 'vitest'

const LAST_RELEASED = 13

const withoutComments = (text) => text.replace(/--.*/g, '')
const triggerBodiesOf = (text) => withoutComments(text).match(/CREATE TRIGGER[\s\S]*?^END;/gim) ?? []

const SHAPES = {
  'a CRLF': (text) => text.includes('\r'),
  'a lower-case begin': (text) =>
    withoutComments(text)
      .match(/\bbegin\b/gi)
      ?.some((word) => word !== 'BEGIN'),
  'a CASE in a trigger': (text) => triggerBodiesOf(text).some((body) => /\bCASE\b/i.test(body)),
  'a quote in a comment': (text) => /--.*['"`]/.test(text),
  'a view, which an export lists after its triggers': (text) => /CREATE VIEW/i.test(withoutComments(text)),
}
const shapesIn = (text) => Object.keys(SHAPES).filter((name) => SHAPES[name](text))

it.each(readdirSync('migrations').slice(LAST_RELEASED))('%s has no shape that breaks remotely', (file) => {
  expect(shapesIn(readFileSync(`migrations/${file}`, 'utf8'))).toEqual([])
})

it('each shape is found', () => {
  const text =
    "-- It's bad\r\nCREATE VIEW v AS SELECT 1;\nCREATE TRIGGER t\nbegin\n  SELECT CASE WHEN 1 THEN 2 END;\nEND;"
  expect(shapesIn(text)).toEqual(Object.keys(SHAPES))
})

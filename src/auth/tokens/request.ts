// What a customer asks for when making a token, by API or by form.
import * as z from 'zod/mini'
import { id, label, optional } from '../../lib/fields.ts'
import { HOUR, SECOND } from '../../lib/time.ts'
import { TOKEN_KINDS } from '../../model/token.ts'
import { parseDuration } from './duration.ts'
import { splitWords } from './words.ts'

const MAX_LIFETIME = 876_000 * HOUR

const expiry = z.pipe(
  z.string().check(
    z.maxLength(64),
    z.refine((text) => {
      const duration = parseDuration(text) ?? 0
      return duration >= SECOND && duration <= MAX_LIFETIME
    }, 'must be a duration from 1s to 876000h, such as 48h or 1h30m (there is no unit for days)'),
  ),
  z.transform((text) => parseDuration(text) ?? 0),
)

const command = z.pipe(
  z.string().check(
    z.maxLength(200),
    z.refine(
      (text) => Boolean(splitWords(text)?.length),
      'must be one or more words, with any quotes closed',
    ),
  ),
  z.transform((text) => splitWords(text) ?? []),
)

const commands = optional(z.array(command).check(z.maxLength(20)))

export const tokenRequest = z.lazy(() =>
  z.object({
    kind: z.enum(TOKEN_KINDS),
    name: optional(label),
    expiry: optional(expiry),
    resource_id: optional(id),
    commands,
    command_prefixes: commands,
  }),
)

export type TokenRequest = z.output<typeof tokenRequest>

// Token commands that make no network calls. They work on Fly's own tokens too.
import { type Command, Option } from 'commander'
import { parseDuration } from '../../src/auth/tokens/duration.ts'
import { isOwnKid } from '../../src/auth/tokens/identity.ts'
import { splitWords } from '../../src/auth/tokens/words.ts'
import { caveatSet } from '../../src/macaroon/caveat.ts'
import {
  attenuate,
  type Caveat,
  caveat,
  formatTokens,
  type Macaroon,
  parseCaveats,
  parseTokens,
} from '../../src/macaroon/index.ts'
import { stringifyExactly } from '../../src/macaroon/json.ts'
import { FLY_LOCATION } from '../../src/macaroon/macaroon.ts'
import { show } from '../output.ts'
import { readText } from '../settings.ts'

interface Narrowing {
  as?: 'readonly' | 'ssh' | 'machine-exec'
  caveats?: Caveat[]
  expiry?: string
  location?: string
  command?: string[]
  commandPrefix?: string[]
}

/** As in flyctl, a flag may be repeated, and commas separate commands. */
const collect = (value: string, earlier: string[] = []): string[] => [...earlier, ...value.split(',')]

export const withCommandFlags = (command: Command): Command =>
  command
    .option('-C, --command <command>', 'allow exactly this, such as "logs ingest"; may be repeated', collect)
    .option('-p, --command-prefix <words>', 'allow whatever starts with this; may be repeated', collect)

function readBundle(token: string | undefined): Macaroon[] {
  if (!token) throw new Error('Pass a token with -t, or in FLY_API_TOKEN.')
  try {
    return parseTokens(token)
  } catch (error) {
    throw new Error(`That is not a token: ${(error as Error).message}.`)
  }
}

function commandsCaveat({ command = [], commandPrefix = [] }: Narrowing): Caveat {
  const commands = [...command, ...commandPrefix].map((text, index) => {
    const args = splitWords(text)
    // An empty prefix would allow everything.
    if (!args?.length) throw new Error(`The command "${text}" is empty, or has a quote that is not closed.`)
    return { args, exact: index < command.length }
  })
  const body = commands.length > 0 ? commands : [{ args: [], exact: false }]
  return caveat('IfPresent', { ifs: [{ type: 'Commands', body }], else: 'r' })
}

/** The caveats to add, as one list for each copy of the token. An ssh token needs two copies. */
function copiesOf({ caveats }: Macaroon, narrowing: Narrowing): Caveat[][] {
  switch (narrowing.as) {
    case 'readonly': {
      const organization = caveats.find(({ type }) => type === 'Organization')?.body as
        | { id: bigint }
        | undefined
      if (!organization) throw new Error('The token has no Organization caveat to make read-only.')
      return [[caveat('Organization', { id: organization.id, mask: 'r' })]]
    }
    case 'ssh':
      return [
        [caveat('Action', 'r')],
        [caveat('Mutations', { mutations: ['issueCertificate', 'addWireGuardPeer'] })],
      ]
    case 'machine-exec':
      return [[commandsCaveat(narrowing)]]
    default:
      return [[]]
  }
}

function windowOf(expiry: string | undefined): Caveat[] {
  if (expiry === undefined) return []
  const duration = parseDuration(expiry)
  if (!duration) throw new Error('The expiry must be a duration such as 48h or 1h30m.')
  const now = Math.floor(Date.now() / 1000)
  return [caveat('ValidityWindow', { not_before: now, not_after: now + Math.floor(duration / 1000) })]
}

/**
 * Narrows each permission token in a bundle. As in flyctl, they come before the discharge tokens in the
 * result.
 */
export async function derive(token: string | undefined, narrowing: Narrowing): Promise<string> {
  const bundle = readBundle(token)
  const { location, caveats = [] } = narrowing
  const permissions = bundle.filter((macaroon) =>
    location ? macaroon.location === location : macaroon.location === FLY_LOCATION || isOwnKid(macaroon.kid),
  )
  if (permissions.length === 0) {
    throw new Error(
      `No permission token found. Name one's location with --location: ${bundle.map((m) => m.location).join(', ')}`,
    )
  }
  const window = windowOf(narrowing.expiry)
  const narrowed = permissions.flatMap((macaroon) =>
    copiesOf(macaroon, narrowing).map((added) => attenuate(macaroon, [...added, ...caveats, ...window])),
  )
  const discharges = bundle.filter((macaroon) => !permissions.includes(macaroon))
  return `FlyV1 ${formatTokens([...(await Promise.all(narrowed)), ...discharges])}`
}

export function addOfflineCommands(tokens: Command): void {
  const offline = (name: string, description: string): Command =>
    tokens
      .command(name)
      .description(description)
      .addOption(new Option('-t, --access-token <token>', 'the token').env('FLY_API_TOKEN'))

  offline('debug', "print a token's caveats as JSON, offline").action(
    ({ accessToken }: { accessToken?: string }) => {
      const described = readBundle(accessToken).map(({ location, caveats }) => ({
        location,
        caveats: caveatSet.toJson([...caveats]),
      }))
      console.log(stringifyExactly(described, 2))
    },
  )

  withCommandFlags(offline('attenuate', 'print a narrower copy of a token, offline'))
    .option('-f, --file <file>', 'caveats as JSON (default: standard input, unless --as or -x is given)')
    .addOption(
      new Option('--as <kind>', 'derive this kind, as flyctl does').choices([
        'readonly',
        'ssh',
        'machine-exec',
      ]),
    )
    .option('-x, --expiry <duration>', 'also end it after this long')
    .option('-l, --location <url>', "which tokens to narrow (default: Fly's and this provider's)")
    .action(async (options: Narrowing & { accessToken?: string; file?: string }, command: Command) => {
      if ((options.command ?? options.commandPrefix) && options.as !== 'machine-exec') {
        throw new Error('--command and --command-prefix need --as machine-exec.')
      }
      const source = options.file ?? (options.as || options.expiry ? undefined : '-')
      const caveats = source === undefined ? [] : parseCaveats(readText(source === '-' ? 0 : source))
      const token = await derive(options.accessToken, { ...options, caveats })
      show(command.optsWithGlobals(), { token }, [token])
    })
}

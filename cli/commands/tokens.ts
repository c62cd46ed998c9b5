import { Argument, type Command, Option } from 'commander'
import { TOKEN_KINDS } from '../../src/model/token.ts'
import { customerApi } from '../customer.ts'
import { queryOf } from '../http.ts'
import { printable, show, table } from '../output.ts'
import { contextOf } from '../settings.ts'
import { addOfflineCommands, derive, withCommandFlags } from './offline-tokens.ts'

const DEFAULT_EXPIRY = '175200h'

interface TokenOptions {
  accessToken?: string
  app?: string
  name?: string
  expiry?: string
  scope?: string
  command?: string[]
  commandPrefix?: string[]
  fromExisting?: boolean
}

interface Token {
  id: string
  name: string
  kind: string
  created_by: string
  expires_at: string
  token?: string
  warning?: string
}

async function create(kind: string, options: TokenOptions, command: Command): Promise<void> {
  const context = contextOf(command)
  const { accessToken = context.vars.FLYEXT_TOKEN, app, name, expiry } = options
  if (options.fromExisting) {
    if (kind !== 'readonly' || !accessToken)
      throw new Error('--from-existing is for readonly tokens, and needs -t.')
    const token = await derive(accessToken, { as: 'readonly', expiry: expiry ?? DEFAULT_EXPIRY })
    return show(context, { token }, [token])
  }
  if ((kind === 'deploy' || kind === 'exec') && !app) throw new Error('Name the extension with -a.')
  if (kind === 'exec' && !options.command && !options.commandPrefix) {
    throw new Error('Name what it may run with --command or --command-prefix, such as "logs ingest".')
  }
  const api = await customerApi(context, accessToken)
  const created = await api.call<Token>('POST', '/tokens', {
    kind,
    name,
    expiry,
    resource_id: app && (await api.resourceId(app)),
    commands: options.command,
    command_prefixes: options.commandPrefix,
  })
  if (created.warning) console.error(`flyext: ${printable(created.warning)}`)
  show(context, created, [created.token ?? ''])
}

async function list({ accessToken, app, scope }: TokenOptions, command: Command): Promise<void> {
  const context = contextOf(command)
  if ((scope === 'app' && !app) || (scope === 'org' && app))
    throw new Error('Give either -a NAME or --scope org.')
  const api = await customerApi(context, accessToken)
  const tokens = await api.call<Token[]>(
    'GET',
    `/tokens?${queryOf({ resource_id: app && (await api.resourceId(app)) })}`,
  )
  const rows = tokens.map(({ id, name, kind, created_by, expires_at }) => [
    id,
    name,
    kind,
    created_by,
    expires_at,
  ])
  show(context, tokens, [
    app
      ? `Tokens for extension "${app}":`
      : `Tokens for organization "${context.org}" (-a NAME lists an extension's):`,
    ...table([['ID', 'NAME', 'KIND', 'CREATED BY', 'EXPIRES AT'], ...rows]),
  ])
}

async function revoke(ids: string[], { accessToken }: TokenOptions, command: Command): Promise<void> {
  const context = contextOf(command)
  const api = await customerApi(context, accessToken)
  const revoked: string[] = []
  const failures: string[] = []
  for (const id of ids) {
    await api.call('DELETE', `/tokens/${encodeURIComponent(id.trim())}`).then(
      () => revoked.push(id),
      (error: Error) => failures.push(`${id}: ${error.message}`),
    )
  }
  if (revoked.length > 0)
    show(
      context,
      { revoked },
      revoked.map((id) => `Revoked ${id}`),
    )
  if (failures.length > 0) throw new Error(failures.join('\n'))
}

export function addTokenCommands(program: Command): void {
  const tokens = program.command('tokens').description('create, list, revoke, inspect and narrow tokens')
  const online = (name: string, description: string): Command =>
    tokens
      .command(name)
      .description(description)
      .option(
        '-t, --access-token <token>',
        "an org token (default: FLYEXT_TOKEN, or else the simulator's admin)",
      )

  withCommandFlags(online('create', 'make a token, which is shown once'))
    .addArgument(new Argument('<kind>').choices(TOKEN_KINDS))
    .option('-a, --app <name>', 'the extension, for deploy and exec tokens')
    .option('-n, --name <name>', "the token's name")
    .option('-x, --expiry <duration>', `such as 48h or 1h30m (default: ${DEFAULT_EXPIRY})`)
    .option('--from-existing', 'derive a readonly token from -t, offline')
    .action(create)
  online('list', 'list active tokens')
    .alias('ls')
    .option('-a, --app <name>', "list this extension's")
    .addOption(new Option('-s, --scope <scope>', 'org, unless -a is given').choices(['app', 'org']))
    .action(list)
  online('revoke <ids...>', 'revoke tokens, and all that was derived from them').action(revoke)
  addOfflineCommands(tokens)
}

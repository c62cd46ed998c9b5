import { dirname, join } from 'node:path'
import type { Extension } from '../../src/fly/replies.ts'
import { tryParse } from '../../src/lib/text.ts'
import { environmentName } from '../deploy/environment.ts'
import { printable, table, withSpinner } from '../output.ts'
import { type Context, readVars, urlSetting } from '../settings.ts'
import * as fly from '../simulator/fly-client.ts'
import type { ReceivedWebhook } from '../simulator/webhooks.ts'
import { interruption, type StackOptions, startStack } from './stack.ts'

const FIRST_NAME = 'my-first'
const FLYEXT = 'npm run -s flyext --'

type StartOptions = Partial<StackOptions> &
  Pick<StackOptions, 'config' | 'settingsFile' | 'dialect'> & { verbose?: boolean }

function printWebhook({ body: { action, resource, resource_id }, problem }: ReceivedWebhook): void {
  const what = [action, resource?.name ?? resource_id, resource?.status].filter(Boolean).join(' ')
  console.log(
    printable(`Fly got a webhook: ${what} (${problem ? `refused: ${problem}` : 'signature verified'})`),
  )
}

/** Lines shown only with --verbose: our `info` logs, and what wrangler prints at every request and reload. */
const ROUTINE =
  /^(\{"level":"info"|\[wrangler:info\]|Using \w+ defined|Your Worker has access|Binding +Resource|env\.|\s*$)/

function printLine(line: string, isVerbose: boolean): void {
  const { message, subject, text } = Object(tryParse(line))
  if (message === 'notice' || message === 'alert') {
    console.log(
      [
        `${message === 'alert' ? 'You get an alert' : 'The customer gets a notice'}: ${subject}`,
        ...String(text).trim().split('\n').filter(Boolean),
      ]
        .map(printable)
        .join('\n  '),
    )
  } else if (isVerbose || !ROUTINE.test(line)) console.log(line)
}

async function firstExtension(context: Context): Promise<Extension> {
  const all = await fly.listExtensions(context)
  const existing = all.find(({ name }) => name === FIRST_NAME) ?? all[0]
  if (existing) return fly.getExtension(context, existing.id)
  const body = fly.orderFor(context, FIRST_NAME)
  await fly.callProvider(context, { method: 'POST', path: '/extensions', body })
  console.log(`Fly asked for a first extension, ${FIRST_NAME}. It is pending.`)
  return fly.waitUntilReady(context, body.id, 500)
}

function printNextSteps(context: Context, { id, name, status, config = {} }: Extension): void {
  const url = urlSetting(context, 'PUBLIC_URL')
  const word = /^[\w.-]+$/.test(name) ? name : id
  const places = [
    ['Provider', url],
    ['Fly simulator', urlSetting(context, 'FLY_API_URL')],
    ['Dashboard', `${url}${fly.extensionPath(id)}/sso`],
    ["Operator's console", `${url}/admin (sign in with ADMIN_TOKEN from .dev.vars)`],
  ]
  const useIt = config.LOGS_URL
    ? [
        `curl ${config.LOGS_URL} -H 'Authorization: Bearer ${config.LOGS_TOKEN}' -d '[{"message":"hello"}]'`,
        `${FLYEXT} logs ${word}`,
      ]
    : [`${FLYEXT} status ${word}`]
  const commands = [...useIt, `${FLYEXT} create another`, `${FLYEXT} --help`]
  const lines = ['', `${name} is ${status}.`, '', ...table(places), '', 'Try these in another terminal:', '']
  console.log(
    [...lines, ...commands.map((line) => `  ${line}`), '', 'Ctrl-C stops everything. Data is kept.']
      .map(printable)
      .join('\n'),
  )
}

export async function start(options: StartOptions): Promise<void> {
  const last = readVars(options.settingsFile)
  const lastPort = (url = ''): number | undefined => Number(/:(\d+)(\/|$)/.exec(url)?.[1]) || undefined
  const interrupted = interruption()
  const starting = startStack({
    ...options,
    port: options.port ?? lastPort(last.PUBLIC_URL) ?? 8787,
    flyPort: options.flyPort ?? lastPort(last.FLY_API_URL) ?? 8788,
    state:
      options.state ??
      join(dirname(options.config), '.wrangler', ['state', environmentName()].filter(Boolean).join('-')),
    onWebhook: printWebhook,
    onLine: (line) => printLine(line, options.verbose ?? false),
  })
  const stack = await withSpinner('Starting', starting)
  let isStopping = false
  try {
    // A backend that is still being written may fail to provision, and the dev server should keep running.
    firstExtension(stack.context).then(
      (extension) => printNextSteps(stack.context, extension),
      (error: Error) =>
        isStopping || console.error(printable(`The first extension could not be made: ${error.message}`)),
    )
    if ((await Promise.race([interrupted, stack.worker.exited])) !== 'interrupted')
      throw new Error('wrangler dev stopped.')
  } finally {
    isStopping = true
    await stack.stop()
  }
}

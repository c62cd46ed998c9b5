import { dirname, join } from 'node:path'
import type { Extension } from '../../src/fly/replies.ts'
import { environmentName } from '../deploy/environment.ts'
import { printable, table, withSpinner } from '../output.ts'
import { type Context, readVars, urlSetting } from '../settings.ts'
import * as fly from '../simulator/fly-client.ts'
import type { ReceivedWebhook } from '../simulator/webhooks.ts'
import { createLogPrinter } from './log-printer.ts'
import { interruption, type Stack, type StackOptions, startStack } from './stack.ts'
import { changedSettings, changedSource, watch } from './watch.ts'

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

/** Runs until Ctrl-C. wrangler reads the settings only as it starts, so a change to them restarts everything. */
export async function start(options: StartOptions): Promise<void> {
  const { settingsFile } = options
  const interrupted = interruption()
  const log = createLogPrinter(options.verbose ?? false)
  const launch = (): Promise<Stack> => withSpinner('Starting', startStack(stackOptionsOf(options, log.print)))

  let stack: Stack | undefined = await launch()
  let lastTriedAt = 0
  for (;;) {
    const settings = changedSettings(settingsFile, stack?.context.vars ?? readVars(settingsFile))
    // While the Worker runs, wrangler itself reloads the source.
    const source = stack ? undefined : changedSource(options.config, lastTriedAt)
    const watcher = watch(() => settings() ?? source?.())
    const ending = Promise.race([interrupted, watcher.changed])
    const reason = await (stack ? serve(stack, ending) : ending).finally(watcher.stop)
    log.flush()
    if (reason === 'interrupted') return
    lastTriedAt = Date.now()
    if (reason === 'thrown') {
      stack = undefined
      console.error('The Worker threw that error as it loaded. Mend the source, and it will start again.')
      continue
    }
    console.log(`${reason.file} changed. Restarting.`)
    // What is being edited may well be wrong, so the next change gets another try.
    stack = await launch().catch((error: Error): undefined => {
      console.error(`${error.message}\nMend ${settingsFile} or the source, and it will start again.`)
    })
  }
}

function stackOptionsOf(options: StartOptions, onLine: (line: string) => void): StackOptions {
  const last = readVars(options.settingsFile)
  const lastPort = (url = ''): number | undefined => Number(/:(\d+)(\/|$)/.exec(url)?.[1]) || undefined
  const stateFolder = ['state', environmentName()].filter(Boolean).join('-')
  return {
    ...options,
    port: options.port ?? lastPort(last.PUBLIC_URL) ?? 8787,
    flyPort: options.flyPort ?? lastPort(last.FLY_API_URL) ?? 8788,
    state: options.state ?? join(dirname(options.config), '.wrangler', stateFolder),
    onWebhook: printWebhook,
    onLine,
  }
}

/** Provisions a first extension if there is none, and stops the stack once `ending` resolves. */
async function serve<Reason>(stack: Stack, ending: Promise<Reason>): Promise<Reason | 'thrown'> {
  let isStopping = false
  // A backend that is still being written may fail to provision, and the dev server should keep running.
  firstExtension(stack.context).then(
    (extension) => printNextSteps(stack.context, extension),
    (error: Error) =>
      isStopping || console.error(printable(`The first extension could not be made: ${error.message}`)),
  )
  const crash = stack.worker.exited.then((): 'thrown' => {
    if (stack.worker.threwOnReload) return 'thrown'
    throw new Error('wrangler dev stopped.')
  })
  try {
    return await Promise.race([ending, crash])
  } finally {
    isStopping = true
    await stack.stop()
  }
}

import type { Command } from 'commander'
import { type Finding, RULES, runRule } from '../check/run.ts'
import { CheckSession } from '../check/session.ts'
import { interruption } from '../dev/stack.ts'
import { send } from '../http.ts'
import { printable, show, withSpinner } from '../output.ts'
import { type Context, collectPairs, contextOf, setting, urlSetting, wholeNumber } from '../settings.ts'
import { POLL_SECONDS } from '../simulator/fly-client.ts'
import { type Simulator, simulatorUrl, startSimulator } from '../simulator/server.ts'

interface CheckOptions {
  simulator?: string
  redirectUrl?: string
  field?: Record<string, unknown>
  timeout: number
  strict?: boolean
}

const ID_WIDTH = Math.max(...RULES.map(({ id }) => id.length))

function linesOf({ result, level, id, title, reason, sent, expected, received }: Finding): string[] {
  const details = Object.entries({ reason, sent, expected, received }).filter(([, text]) => text)
  return [
    `${result.toUpperCase()}  ${level.padEnd(8)}  ${id.padEnd(ID_WIDTH)}  ${title}`,
    ...details.map(([label, text]) => `      ${label.padEnd(8)}  ${text}`),
  ].map(printable)
}

/** Starts a simulator, unless one is listening there already. */
async function ensureSimulator(context: Context): Promise<Simulator | undefined> {
  for (const name of ['FLY_WEBHOOK_SECRET', 'FLY_OAUTH_CLIENT_ID', 'FLY_OAUTH_CLIENT_SECRET'])
    setting(context, name)
  const url = simulatorUrl(context)
  const running = await send({ url: `${url}/simulator/apps` }).catch(() => undefined)
  if (running && !running.ok) throw new Error(`Something other than the simulator is listening at ${url}.`)
  return running ? undefined : startSimulator(context)
}

async function check(url: string, options: CheckOptions, command: Command): Promise<void> {
  const given = contextOf(command)
  // The provider that `npm start` runs is known to point at the simulator.
  const isOwn =
    url.replace(/\/+$/, '') === given.vars.PUBLIC_URL &&
    given.vars.FLY_API_URL?.startsWith('http://127.0.0.1')
  const simulatorAt = options.simulator ?? (isOwn ? given.vars.FLY_API_URL : undefined)
  const context = {
    ...given,
    // A separate organization keeps the check's extensions out of real customers' lists and bills.
    org: command.getOptionValueSourceWithGlobals('org') === 'default' ? 'flyext-check' : given.org,
    vars: { ...given.vars, PUBLIC_URL: url, FLY_API_URL: simulatorAt, REDIRECT_URL: options.redirectUrl },
  }
  setting(context, 'FLY_SHARED_SECRET')
  await send({ url: urlSetting(context, 'PUBLIC_URL') })
  const simulator = simulatorAt ? await ensureSimulator(context) : undefined
  const session = new CheckSession(context, {
    fields: options.field ?? {},
    timeout: options.timeout,
    hasSimulator: Boolean(simulatorAt),
  })

  const interrupted = interruption()
  const findings: Finding[] = []
  for (const rule of RULES) {
    const finding = await withSpinner(rule.title, Promise.race([runRule(rule, session), interrupted]))
    if (finding === 'interrupted') break
    findings.push(finding)
    if (!context.json) console.log(linesOf(finding).join('\n'))
  }
  const leftBehind = await session.cleanUp()
  simulator?.stop()

  const count = (result: Finding['result']): number =>
    findings.filter((finding) => finding.result === result).length
  const violations = findings.filter(
    ({ result, level }) => result === 'fail' && (options.strict || level === 'required'),
  )
  const ok = violations.length === 0 && findings.length === RULES.length && leftBehind.length === 0
  show(context, { ok, findings, left_behind: leftBehind }, [
    '',
    `${count('pass')} rules hold, ${count('fail')} do not, and ${count('skip')} were skipped.`,
    leftBehind.length > 0
      ? `These may be left behind: ${leftBehind.join(', ')}`
      : 'Everything that it made was deleted. A provider that keeps deleted data for a time still has it.',
    'It sent wrong signatures on purpose, so the provider may raise an alert such as refused-requests.',
  ])
  if (!ok) process.exitCode = 1
}

export function addCheckCommand(program: Command): void {
  program
    .command('check <url>')
    .description('test any provider as a black box; it provisions a few extensions, and deletes them')
    .option('--simulator <url>', 'where the provider expects Fly, on loopback: checks SSO and webhooks too')
    .option('--redirect-url <url>', "the provider's OAuth redirect URL (default: URL/callback)")
    .option('--field <key=value>', 'add this to provisioning requests; may be repeated', collectPairs)
    .option(
      '--timeout <seconds>',
      'how long an extension may take to become ready',
      wholeNumber(3600),
      POLL_SECONDS,
    )
    .option('--strict', 'also fail for rules that are only advised')
    .action(check)
}

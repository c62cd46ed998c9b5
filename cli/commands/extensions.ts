// The commands that mirror `fly ext`, but call a provider directly.

import { spawn } from 'node:child_process'
import type { Command } from 'commander'
import { describeUse } from '../../src/billing/plans/describe.ts'
import type { Extension, ExtensionSummary } from '../../src/fly/replies.ts'
import { withOwnStatus } from '../../src/fly/replies.ts'
import { watchUntilReady, withBackendError } from '../dev/backend-errors.ts'
import { fetchJson } from '../http.ts'
import { printAboveSpinner, show, table, withSpinner } from '../output.ts'
import { type Context, collectPairs, contextOf, urlSetting } from '../settings.ts'
import * as fly from '../simulator/fly-client.ts'
import { simulatedApps } from './machines.ts'

interface Choices {
  plan?: string
  region?: string
  readRegions?: string
  option?: Record<string, unknown>
  name?: string
  wait: boolean
}

export const findExtension = async (context: Context, nameOrId: string): Promise<ExtensionSummary> =>
  fly.pickExtension(await fly.listExtensions(context), nameOrId)

const withChoices = (command: Command): Command =>
  command
    .option('--plan <plan>', 'the plan')
    .option('-r, --region <code>', 'the primary region')
    .option('--read-regions <codes>', 'separated by commas; "" for none')
    .option('--option <key=value>', 'a provider-specific option; may be repeated', collectPairs)
    .option('--no-wait', 'do not poll until it is ready')

const fieldsOf = ({ plan, region, readRegions, option }: Choices): object => ({
  ...(region !== undefined && { primary_region: region }),
  plan,
  read_regions: readRegions?.split(/[\s,]+/).filter(Boolean),
  options: option,
})

function planOf({ plan, running_plan: running, status, suspended }: ExtensionSummary): string {
  if (!running) return plan
  const progress = status === 'error' ? 'failed' : 'pending'
  return `${running} (change to ${plan} ${suspended ? 'waiting' : progress})`
}

function showExtension(context: Context, extension: Extension): void {
  const { name, id, status, error_message, primary_region, read_regions, fly_app_name, usage, config } =
    withOwnStatus(extension)
  const facts = [
    ...Object.entries({
      Name: name,
      Id: id,
      Status: status,
      Error: error_message,
      Plan: planOf(extension),
      App: fly_app_name,
    }),
    ['Regions', [primary_region ?? [], read_regions ?? []].flat().join(', ')],
    ...Object.entries(usage ?? {}).map(([meter, use]) => ['Usage', `${meter}: ${describeUse(use)}`]),
  ].filter(([, value]) => value)
  show(context, extension, [
    ...table(facts),
    '',
    ...Object.entries(config ?? {}).map((pair) => pair.join('=')),
  ])
}

async function settle(context: Context, id: string, { wait }: Choices): Promise<Extension> {
  if (!wait) return fly.getExtension(context, id)
  const warn = (error: string): void =>
    printAboveSpinner(`The backend's last step failed, and will be tried again: ${error}`)
  return withSpinner('Waiting for the extension', watchUntilReady(context, id, warn))
}

function openInBrowser(url: string): void {
  const opener = { darwin: 'open', win32: 'explorer' }[process.platform as string] ?? 'xdg-open'
  // The link is printed too, so a machine with no browser loses nothing.
  spawn(opener, [url], { stdio: 'ignore', detached: true })
    .on('error', () => {})
    .unref()
}

export function addExtensionCommands(program: Command): void {
  withChoices(
    program.command('create <name>').description('provision an extension, and poll as flyctl does'),
  ).action(async (name: string, choices: Choices, command: Command) => {
    const context = contextOf(command)
    const body = { ...fly.orderFor(context, name), ...fieldsOf(choices) }
    const ordering = fly.callProvider<Extension>(context, { method: 'POST', path: '/extensions', body })
    const { id, config } = await withBackendError(context, body.id, ordering)
    // flyctl keeps the config of the first reply.
    showExtension(context, { ...(await settle(context, id, choices)), config })
  })

  program
    .command('list')
    .description("list the organization's extensions")
    .action(async (_options: object, command: Command) => {
      const context = contextOf(command)
      const extensions = await fly.listExtensions(context)
      const rows = extensions.map((extension) => {
        const { name, id, status, primary_region } = withOwnStatus(extension)
        return [name, id, status, planOf(extension), primary_region]
      })
      const header = ['NAME', 'ID', 'STATUS', 'PLAN', 'REGION']
      show(
        context,
        extensions,
        rows.length > 0 ? table([header, ...rows]) : ['No extensions. Try "flyext create NAME".'],
      )
    })

  program
    .command('status <name>')
    .description('show an extension and its config')
    .action(async (name: string, _options: object, command: Command) => {
      const context = contextOf(command)
      showExtension(context, await fly.getExtension(context, (await findExtension(context, name)).id))
    })

  withChoices(
    program.command('update <name>').description('change an extension').option('--name <name>', 'a new name'),
  ).action(async (name: string, choices: Choices, command: Command) => {
    const context = contextOf(command)
    const { id, name: current } = await findExtension(context, name)
    const {
      primary_region: _region,
      ip_address: _address,
      ...identity
    } = fly.orderFor(context, choices.name ?? current, id)
    const body = { ...identity, ...fieldsOf(choices) }
    const updating = fly.callProvider(context, { method: 'PATCH', path: fly.extensionPath(id), body })
    await withBackendError(context, id, updating)
    showExtension(context, await settle(context, id, choices))
  })

  program
    .command('destroy <name>')
    .description('delete an extension and its data')
    .action(async (name: string, _options: object, command: Command) => {
      const context = contextOf(command)
      const { id } = await findExtension(context, name)
      show(context, await fly.callProvider(context, { method: 'DELETE', path: fly.extensionPath(id) }), [
        `Destroyed ${name}.`,
      ])
    })

  program
    .command('event [name]')
    .description("send a Machine event, about the extension's first simulated Machine if it has one")
    .option('--status <status>', "the Machine's state", 'started')
    .option('--type <type>', 'the event type (default: io.fly.machine.STATUS)')
    .option('--machine <id>', 'the Machine')
    .action(
      async (
        name: string | undefined,
        options: { status: string; type?: string; machine?: string },
        command: Command,
      ) => {
        const context = contextOf(command)
        const appName = name && (await findExtension(context, name)).fly_app_name
        const app = appName ? (await simulatedApps(context)).find((app) => app.name === appName) : undefined
        const known = options.machine ?? app?.machines[0]?.id
        const reply = await fetchJson(
          fly.eventRequest(context, { ...options, machineId: known ?? fly.newId() }),
        )
        show(context, reply, [`The provider accepted the event${known ? `, about Machine ${known}` : ''}.`])
      },
    )

  program
    .command('dashboard [name]')
    .description("open an extension's dashboard, or the organization's")
    .action(async (name: string | undefined, _options: object, command: Command) => {
      const context = contextOf(command)
      const path = name
        ? fly.extensionPath((await findExtension(context, name)).id)
        : fly.organizationPath(context)
      const url = `${urlSetting(context, 'PUBLIC_URL')}${path}/sso`
      show(context, { url }, [url])
      if (process.stdout.isTTY && !context.json) openInBrowser(url)
    })
}

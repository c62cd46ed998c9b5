import { Argument, type Command, Option } from 'commander'
import { type App, type Faults, type Machine, MISHAPS } from '../../src/testing/machines/platform.ts'
import { servicesOf } from '../../src/testing/machines/proxy.ts'
import { fetchJson } from '../http.ts'
import { show, table } from '../output.ts'
import { type Context, contextOf, wholeNumber } from '../settings.ts'
import { simulatorUrl } from '../simulator/server.ts'

export const simulatedApps = (context: Context): Promise<App[]> =>
  fetchJson({ url: `${simulatorUrl(context)}/simulator/apps` })

const routedPortsOf = (machine: Machine): string =>
  servicesOf(machine)
    .flatMap(({ ports }) => ports.map(({ port }) => port))
    .join()

export function addMachinesCommands(program: Command): void {
  const machines = program
    .command('machines')
    .description("look at the simulator's Machines, and make things go wrong")

  machines
    .command('list')
    .description('list every simulated Machine')
    .action(async (_options: object, command: Command) => {
      const context = contextOf(command)
      const apps = await simulatedApps(context)
      const rows = apps.flatMap((app) =>
        app.machines.map((machine) => {
          const { id, region, state, config } = machine
          return [id, app.name, region, state, config.env?.ROLE, routedPortsOf(machine)]
        }),
      )
      show(context, apps, table([['ID', 'APP', 'REGION', 'STATE', 'ROLE', 'PORTS'], ...rows]))
    })

  machines
    .command('cause')
    .description('make something happen to a Machine, which sends its event')
    .addArgument(new Argument('<mishap>').choices(MISHAPS))
    .argument('<id>', 'the Machine')
    .action(async (mishap: string, id: string, _options: object, command: Command) => {
      const context = contextOf(command)
      const url = `${simulatorUrl(context)}/simulator/machines/${encodeURIComponent(id)}/${mishap}`
      show(context, await fetchJson({ method: 'PUT', url }), [`Machine ${id}: ${mishap}.`])
    })

  machines
    .command('faults')
    .description('set the faults of the Machines API; with no flag, clear them')
    .option('--missing-images <images...>', 'refuse these images')
    .option('--broken-images <images...>', 'accept these, then fail the Machine')
    .option('--crashing-images <images...>', 'these exit with code 1')
    .option('--unpullable-images <images...>', 'accept an update to these, then revert it')
    .option('--full-regions <codes...>', 'these have no capacity')
    .option('--full-hosts <count>', 'so many new volumes land on a full host', wholeNumber(1000))
    .option('--over-quota-regions <codes...>', "the organization's quota is used up in these")
    .option('--machine-limit <count>', 'the organization may have so many Machines', wholeNumber(1000))
    .option(
      '--new-app-refusals <count>',
      'a new app answers so many calls with 404 or 401',
      wholeNumber(1000),
    )
    .option('--seconds-to-stop <seconds>', 'a process needs so long to stop cleanly', wholeNumber(1000))
    .option('--failing-checks', 'health checks fail')
    .option('--drop-events', 'send no events')
    .addOption(
      new Option('--outage <status>', 'answer every call with this status').choices(['429', '500', '503']),
    )
    .option('--delay-ms <ms>', 'wait before every reply', wholeNumber(60_000))
    .action(async (faults: Faults, command: Command) => {
      const context = contextOf(command)
      await fetchJson({
        method: 'PUT',
        url: `${simulatorUrl(context)}/simulator/faults`,
        body: JSON.stringify(faults),
      })
      show(context, faults, Object.keys(faults).length > 0 ? table(Object.entries(faults)) : ['No faults.'])
    })
}

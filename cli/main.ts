#!/usr/bin/env node
import { Command, Option } from 'commander'
import { VERSION } from '../src/lib/version.ts'
import { addAdminCommands } from './commands/admin/index.ts'
import { addBillingCommand } from './commands/billing.ts'
import { addCheckCommand } from './commands/check.ts'
import { addExtensionCommands } from './commands/extensions.ts'
import { addLogsCommand } from './commands/logs.ts'
import { addMachinesCommands } from './commands/machines.ts'
import { addPriceCommand } from './commands/price.ts'
import { addProjectCommands } from './commands/project.ts'
import { addRefreshCommand } from './commands/refresh.ts'
import { addTokenCommands } from './commands/tokens.ts'
import { printable } from './output.ts'
import { DEFAULT_ORGANIZATION, DIALECTS } from './settings.ts'

// `Map.groupBy` is the one thing that the commands need and Node 20 lacks.
Map.groupBy ??= <Key, Item>(
  items: Iterable<Item>,
  keyOf: (item: Item, index: number) => Key,
): Map<Key, Item[]> => {
  const groups = new Map<Key, Item[]>()
  for (const [index, item] of [...items].entries()) {
    const key = keyOf(item, index)
    if (!groups.get(key)?.push(item)) groups.set(key, [item])
  }
  return groups
}

const program = new Command('flyext')
  .description('Develop, check, deploy and operate a Fly.io extension provider.')
  .version(VERSION)
  .option('--url <url>', "the provider's base URL (default: PUBLIC_URL)")
  .option('--settings <file>', 'where to find settings that are not in the environment', '.dev.vars')
  .addOption(
    new Option('--dialect <dialect>', "Fly's reference signs requests; its spec sends a bearer secret")
      .choices(DIALECTS)
      .default('reference'),
  )
  .option('-o, --org <id>', 'the organization', DEFAULT_ORGANIZATION)
  .option('-j, --json', 'print JSON')
  .configureHelp({ showGlobalOptions: true })
  .showHelpAfterError('(add --help for usage)')

addProjectCommands(program.commandsGroup('Your provider:'))
addPriceCommand(program)
addCheckCommand(program)
addAdminCommands(program)
addRefreshCommand(program)
addExtensionCommands(program.commandsGroup('As Fly.io:'))
addBillingCommand(program)
addMachinesCommands(program)
addTokenCommands(program.commandsGroup('As a customer:'))
addLogsCommand(program)

// A command that reads our output, such as `head`, may close the pipe early. That is not an error.
process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1))

await program.parseAsync().catch((error: Error) => {
  console.error(`flyext: ${error.message.split('\n').map(printable).join('\n')}`)
  process.exitCode = 1
})

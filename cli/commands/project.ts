import { existsSync } from 'node:fs'
import { type Command, Option } from 'commander'
import { deploy } from '../deploy/deploy.ts'
import { demo } from '../dev/demo.ts'
import { start } from '../dev/start.ts'
import { init } from '../init.ts'
import { contextOf, wholeNumber } from '../settings.ts'
import { TEMPLATES, type Template, type TemplateName } from '../templates.ts'

const port = wholeNumber(65_535)

const config = (): Option =>
  new Option('-c, --config <file>', "the Worker's wrangler file").default('wrangler.toml')

/** Every wrangler command that this process starts then works on that environment. */
export const environmentOption = (): Option =>
  new Option(
    '-e, --env <name>',
    'an environment in the wrangler file, such as staging (default: CLOUDFLARE_ENV)',
  ).argParser((name) => {
    process.env.CLOUDFLARE_ENV = name
    return name
  })

const EXAMPLES = Object.keys(TEMPLATES).filter((name) => name !== 'flags')

const backend = (): Option =>
  new Option('--backend <backend>', "in this project's own repository: which of its backends to run")
    .choices(['logs', ...EXAMPLES])
    .conflicts('config')

interface Choice {
  config: string
  backend?: 'logs' | TemplateName
}

const exampleOf = ({ backend = 'logs' }: Choice): Template | undefined =>
  backend === 'logs' ? undefined : TEMPLATES[backend]

function configOf(options: Choice): string {
  if (options.backend && !existsSync(TEMPLATES.machines.folder)) {
    throw new Error(
      "--backend is for fly-extension-provider's own repository. Here, src/index.ts chooses the backend.",
    )
  }
  const example = exampleOf(options)
  return example ? `${example.folder}/wrangler.toml` : options.config
}

export function addProjectCommands(program: Command): void {
  program
    .command('init <directory>')
    .description('write a small provider project')
    .addOption(
      new Option('--template <name>', 'what to start from').choices(Object.keys(TEMPLATES)).default('flags'),
    )
    .action((directory: string, options: { template: TemplateName }) =>
      init(directory, TEMPLATES[options.template]),
    )

  program
    .command('dev')
    .description('run the provider and the Fly simulator, until Ctrl-C')
    .addOption(config())
    .addOption(backend())
    .addOption(environmentOption())
    .option('--port <port>', "the provider's port (default: the last one used, or 8787)", port)
    .option('--fly-port <port>', "the simulator's port (default: the last one used, or 8788)", port)
    .option('--state <directory>', 'where data is kept (default: .wrangler/state, beside the wrangler file)')
    .option('--verbose', 'print every log line, not only warnings and errors')
    .action((options, command: Command) => {
      const { settings, dialect, org } = command.optsWithGlobals()
      return start({ ...options, dialect, org, settingsFile: settings, config: configOf(options) })
    })

  program
    .command('demo')
    .description("show an extension's whole life, on throw-away state")
    .addOption(config())
    .addOption(backend())
    .addOption(environmentOption())
    .action((options, command: Command) =>
      demo(configOf(options), contextOf(command).dialect, command.optsWithGlobals().settings),
    )

  program
    .command('deploy')
    .description('take a Cloudflare account to a running provider; safe to run again')
    .addOption(config())
    .addOption(backend())
    .addOption(environmentOption())
    .option('--dry-run', 'show the steps and build the bundle, with no account')
    .addOption(
      new Option('--location <hint>', 'where to make the database (default: near you)').choices([
        'weur',
        'eeur',
        'apac',
        'oc',
        'wnam',
        'enam',
      ]),
    )
    .addOption(
      new Option(
        '--jurisdiction <name>',
        'keep the database within this, for good; it outranks --location',
      ).choices(['eu', 'us', 'fedramp']),
    )
    .option(
      '--secret <names...>',
      'further secrets that your backend needs, such as FLY_API_TOKEN; BACKEND_TOKEN, USAGE_TOKEN and SUPPORT_TOKEN are generated',
    )
    .action((options) => {
      const secret = [...(exampleOf(options)?.secrets ?? []), ...(options.secret ?? [])]
      return deploy({ ...options, secret, config: configOf(options) })
    })
}

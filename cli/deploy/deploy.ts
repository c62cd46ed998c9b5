import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { runWrangler } from '../dev/wrangler.ts'
import { FLY_SECRETS, GENERATED_SECRETS, OWN_SECRETS, type Vars } from '../settings.ts'
import {
  assertOwnDatabase,
  chooseAccount,
  hasDatabase,
  hasQueue,
  hasSealedData,
  recordOwner,
  secretNames,
} from './account.ts'
import { ask } from './ask.ts'
import {
  assertNothingShared,
  ensureEnvironment,
  missingEnvironment,
  queuesOf,
  readConfig,
} from './environment.ts'
import { confirmPrices } from './prices.ts'
import { addVars, assertFitForProduction, generateSecrets, readSaved, VARS } from './settings.ts'
import { warningsOf } from './warnings.ts'

interface DeployOptions {
  config: string
  dryRun?: boolean
  secret?: string[]
  location?: string
  jurisdiction?: string
}

interface Project {
  config: string
  worker: string
  accountId?: string
  vars: Vars
  database: string
  /** Flags that say where a new database goes. */
  placement: string[]
  warnings: string[]
  queues: string[]
  /** The names of all the secrets that the Worker needs. */
  secrets: string[]
  savedSecrets: string
}

const MIGRATE = ['d1', 'migrations', 'apply', 'DB', '--remote']

function readProject({ config, secret = [], location, jurisdiction }: DeployOptions): Project {
  const read = readConfig(config)
  const { name, vars, d1_databases: databases } = read
  const database = databases.find(({ binding }) => binding === 'DB')?.database_name
  if (!database) throw new Error(`${config} needs a D1 binding named DB, with a database_name.`)
  const secrets = [...new Set([...FLY_SECRETS, ...secret, ...OWN_SECRETS])]
  const exposed = secrets.find((name) => name in vars)
  if (exposed) throw new Error(`${exposed} is a secret: take it out of ${config}.`)
  assertNothingShared(config)
  return {
    config,
    worker: name,
    accountId: read.account_id,
    vars,
    database,
    placement: [
      ...(location ? ['--location', location] : []),
      ...(jurisdiction ? ['--jurisdiction', jurisdiction] : []),
    ],
    warnings: warningsOf(read),
    queues: queuesOf(read),
    secrets,
    savedSecrets: join(dirname(config), `.secrets.${name}.json`),
  }
}

async function dryRun({
  config,
  vars,
  database,
  placement,
  queues,
  secrets,
  savedSecrets,
}: Project): Promise<void> {
  const unset = Object.keys(VARS).filter((name) => !vars[name])
  const generated = secrets.filter((name) => GENERATED_SECRETS.includes(name))
  const steps = [
    ...(unset.length > 0 ? [`Ask for ${unset.join(', ')}, and add them to ${config}`] : []),
    'List the prices that differ from the deployed ones, and ask whether to go on',
    `Ask for those that the Worker lacks of ${secrets.filter((name) => !generated.includes(name)).join(', ')}`,
    `Generate those that it lacks of ${generated.join(', ')}, and save them in ${savedSecrets}`,
    `wrangler d1 create ${[database, ...placement].join(' ')}, unless it exists`,
    ...queues.map((queue) => `wrangler queues create ${queue}, unless it exists`),
    `wrangler ${MIGRATE.join(' ')}`,
    'wrangler deploy, with the new secrets',
  ]
  console.log(['A deploy would:', ...steps.map((step, index) => `${index + 1}. ${step}`), ''].join('\n'))
  const built = await runWrangler(config, ['deploy', '--dry-run'])
  console.log(`The bundle builds. ${/Total Upload.*/.exec(built)?.[0] ?? ''}`)
}

/** Collects values for the secrets that the Worker lacks. A secret that is already set is never replaced. */
async function gatherSecrets(
  { config, secrets, savedSecrets }: Project,
  present: string[],
  databaseExists: boolean,
): Promise<Vars> {
  const saved = readSaved(savedSecrets)
  const gathered: Vars = {}
  for (const name of secrets.filter((name) => !present.includes(name))) {
    gathered[name] = GENERATED_SECRETS.includes(name)
      ? process.env[name]?.trim() || saved[name]
      : await ask(name, FLY_SECRETS.includes(name) ? 'from Fly' : 'for your backend', { hidden: true })
  }
  await assertFitForProduction(gathered)
  const toGenerate = Object.keys(gathered).filter((name) => !gathered[name])
  // A generated or saved key may not be the one that sealed the existing data, so the operator must supply
  // it.
  if (
    'MASTER_KEY' in gathered &&
    !process.env.MASTER_KEY &&
    databaseExists &&
    (await hasSealedData(config))
  ) {
    throw new Error(
      'The database holds sealed data, but the Worker has no MASTER_KEY. Set the old one in the environment.',
    )
  }
  if (toGenerate.length > 0)
    console.log(`Generated ${toGenerate.join(', ')}, in ${savedSecrets}. Move that file to a safe place.`)
  return { ...gathered, ...generateSecrets(savedSecrets, toGenerate) }
}

async function deployForReal(project: Project): Promise<void> {
  const { config, worker, vars, database, placement, queues } = project
  const run = (args: string[]): Promise<string> => {
    console.log(`$ wrangler ${args.join(' ')}`)
    return runWrangler(config, args, { stdio: 'inherit' })
  }
  await chooseAccount(config, project.accountId)

  // Everything is asked for and checked before anything is created.
  const databaseExists = await hasDatabase(config, database)
  const presentSecrets = await secretNames(config)
  if (databaseExists) await assertOwnDatabase(config, worker, database, presentSecrets.length > 0)
  const asked: Vars = {}
  for (const [name, hint] of Object.entries(VARS)) if (!vars[name]) asked[name] = await ask(name, hint)
  await assertFitForProduction(asked)
  addVars(config, asked)
  Object.assign(vars, asked)
  if (databaseExists) await confirmPrices(config)
  const secrets = await gatherSecrets(project, presentSecrets, databaseExists)

  if (!databaseExists) await run(['d1', 'create', database, ...placement, '--no-update-config'])
  else if (placement.length > 0) console.warn(`Warning: ${database} exists already, and stays where it is.`)
  for (const queue of queues) if (!(await hasQueue(config, queue))) await run(['queues', 'create', queue])
  await run(MIGRATE)
  // wrangler exits with 0 even if the user declines to apply the migrations, so check that none is left.
  if (
    !(await runWrangler(config, ['d1', 'migrations', 'list', 'DB', '--remote'])).includes(
      'No migrations to apply',
    )
  ) {
    throw new Error('Some migrations are not applied, so the code that needs them was not deployed.')
  }
  await recordOwner(config, worker)
  // Code and secrets are uploaded as one version, so the code never runs without its secrets.
  const directory = mkdtempSync(join(tmpdir(), 'flyext-'))
  try {
    const file = join(directory, 'secrets.json')
    writeFileSync(file, JSON.stringify(secrets), { mode: 0o600 })
    await run(['deploy', ...(Object.keys(secrets).length > 0 ? ['--secrets-file', file] : [])])
  } finally {
    rmSync(directory, { recursive: true })
  }
}

export async function deploy(options: DeployOptions): Promise<void> {
  const { config } = options
  const section = options.dryRun ? missingEnvironment(config) : undefined
  if (section === undefined) {
    ensureEnvironment(config)
    return deployProject(options)
  }
  // A dry run leaves the wrangler file alone, so it works on a copy that has the new environment.
  console.log(`A deploy would add this to ${config}:\n${section}`)
  const copy = config.replace(/\.toml$/, '.dry-run.toml')
  writeFileSync(copy, readFileSync(config, 'utf8') + section)
  await deployProject({ ...options, config: copy }).finally(() => rmSync(copy))
}

async function deployProject(options: DeployOptions): Promise<void> {
  const project = readProject(options)
  const fromEnvironment = [...Object.keys(VARS), ...project.secrets].map((name) => [
    name,
    process.env[name] || undefined,
  ])
  await assertFitForProduction({ ...Object.fromEntries(fromEnvironment), ...project.vars })
  for (const warning of project.warnings) console.warn(`Warning, for ${options.config}: ${warning}`)
  await (options.dryRun ? dryRun(project) : deployForReal(project))
  const url = (project.vars.PUBLIC_URL ?? process.env.PUBLIC_URL ?? 'PUBLIC_URL').replace(/\/+$/, '')
  console.log(
    `\nThis names any setting that is still missing: curl ${url}/healthz\n\nSend these to Fly:\n  Base URL            ${url}\n  OAuth redirect URL  ${url}/callback`,
  )
}

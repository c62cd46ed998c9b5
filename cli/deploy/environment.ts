// Reads the wrangler file for one environment, and gives a new environment resources of its own.

import { createHash } from 'node:crypto'
import { appendFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { wranglerPath } from '../dev/wrangler.ts'
import type { Vars } from '../settings.ts'
import type { Hardening } from './warnings.ts'

type Table = Record<string, unknown>

export interface WranglerConfig extends Hardening {
  main: string
  name: string
  account_id?: string
  vars: Vars
  d1_databases: { binding: string; database_name?: string; database_id?: string; migrations_dir?: string }[]
  queues: { producers?: { queue: string }[]; consumers?: { queue: string; dead_letter_queue?: string }[] }
  ratelimits?: { name: string; namespace_id: string }[]
  durable_objects: { bindings: Table[] }
  routes?: unknown[]
}

/** `--env` sets this variable, which every wrangler command reads. */
export const environmentName = (): string | undefined => process.env.CLOUDFLARE_ENV || undefined

const wranglerOf = (config: string): typeof import('wrangler') =>
  createRequire(import.meta.url)(wranglerPath(config))

/** With an empty `env`, it reads the top level, whatever CLOUDFLARE_ENV says. */
export const readConfig = (config: string, env = environmentName() ?? ''): WranglerConfig =>
  wranglerOf(config).unstable_readConfig({ config, env }, { hideWarnings: true }) as unknown as WranglerConfig

const environmentsOf = (config: string): string[] =>
  Object.keys(wranglerOf(config).experimental_readRawConfig({ config }).rawConfig.env ?? {})

export function queuesOf({ queues: { producers = [], consumers = [] } }: WranglerConfig): string[] {
  const deadLetters = consumers.flatMap(({ dead_letter_queue }) => dead_letter_queue ?? [])
  return [...new Set([...[...producers, ...consumers].map(({ queue }) => queue), ...deadLetters])]
}

/** What two environments must never share. */
const possessionsOf = (config: WranglerConfig): string[] => [
  ...config.d1_databases
    .filter(({ binding }) => binding === 'DB')
    .flatMap(({ database_name, database_id }) =>
      [database_name, database_id].flatMap((name) => (name ? `the database ${name}` : [])),
    ),
  ...queuesOf(config).map((queue) => `the queue ${queue}`),
  ...(config.ratelimits ?? []).map(({ namespace_id }) => `the rate limit namespace ${namespace_id}`),
]

export function assertNothingShared(config: string): void {
  const name = environmentName()
  if (!name) return
  const own = possessionsOf(readConfig(config))
  for (const other of ['', ...environmentsOf(config)].filter((other) => other !== name)) {
    const shared = possessionsOf(readConfig(config, other)).filter((possession) => own.includes(possession))
    if (shared.length === 0) continue
    throw new Error(
      `In ${config}, env.${name} shares ${shared.join(', ')} with ${other ? `env.${other}` : 'the top level'}. Give it its own.`,
    )
  }
}

function tomlValueOf(value: unknown): string {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return JSON.stringify(value)
  return `{ ${tomlLinesOf(value as Table).join(', ')} }`
}

const tomlLinesOf = (table: object): string[] =>
  Object.entries(table).flatMap(([key, value]) =>
    value === undefined ? [] : `${key} = ${tomlValueOf(value)}`,
  )

/** The TOML to append for the chosen environment, or undefined if the file has that environment or none is chosen. */
export function missingEnvironment(config: string): string | undefined {
  const name = environmentName()
  if (!name || environmentsOf(config).includes(name)) return undefined
  if (!/^[a-z][a-z0-9-]*$/.test(name))
    throw new Error("An environment's name must be lower-case letters, digits and dashes.")
  if (!config.endsWith('.toml'))
    throw new Error(`Add env.${name} to ${config}, with its own database, queues and rate limits.`)

  const top = readConfig(config, '')
  // The name goes before a queue's own suffix, since a dead-letter queue is known by its ending.
  const rename = (old?: string): string | undefined =>
    old && (old.startsWith(top.name) ? `${top.name}-${name}${old.slice(top.name.length)}` : `${name}-${old}`)
  const namespaceOf = (old: string): string =>
    String(createHash('sha256').update(`${top.name} ${name} ${old}`).digest().readUIntBE(0, 3) + 1)
  const lists: Record<string, object[] | undefined> = {
    d1_databases: top.d1_databases.map(({ binding, database_name, migrations_dir }) => ({
      binding,
      database_name: rename(database_name),
      migrations_dir,
    })),
    'queues.producers': top.queues.producers?.map((producer) => ({
      ...producer,
      queue: rename(producer.queue),
    })),
    'queues.consumers': top.queues.consumers?.map((consumer) => ({
      ...consumer,
      queue: rename(consumer.queue),
      dead_letter_queue: rename(consumer.dead_letter_queue),
    })),
    ratelimits: top.ratelimits?.map((limit) => ({ ...limit, namespace_id: namespaceOf(limit.namespace_id) })),
    'durable_objects.bindings': top.durable_objects.bindings,
  }
  const sections = [
    // wrangler would otherwise give it the top level's routes, and so take them from production.
    [
      `# No var or binding is inherited from the top level. Add any others that your backend needs.`,
      `[env.${name}]`,
      'routes = []',
    ],
    [`[env.${name}.vars]`, ...tomlLinesOf({ FLY_API_URL: top.vars.FLY_API_URL })],
    ...Object.entries(lists).flatMap(([key, tables = []]) =>
      tables.map((table) => [`[[env.${name}.${key}]]`, ...tomlLinesOf(table)]),
    ),
  ]
  return sections.map((lines) => `\n${lines.join('\n')}\n`).join('')
}

/** Adds the chosen environment to the wrangler file, if it is not there yet. */
export function ensureEnvironment(config: string): void {
  const section = missingEnvironment(config)
  if (section === undefined) return
  appendFileSync(config, section)
  console.log(`Added env.${environmentName()} to ${config}, with its own database, queues and rate limits.`)
}

// The templates of `flyext init`. In this repository, `--backend` runs those in examples/ in place.

export interface Template {
  /** The folder with the template's wrangler.toml, and any of src/, test/ and stand-in/. */
  folder: string
  /** Whether the source files are beside wrangler.toml. If so, `init` copies them into src/. */
  isFlat?: boolean
  /** The file that a vendor edits, and the page that says how. */
  edit: string
  manual: string
  /** Secrets that this template needs, in addition to those of every provider. */
  secrets?: string[]
  /** Packages that this template adds to a project. Their versions come from this package's package.json. */
  dependencies?: string[]
  devDependencies?: string[]
}

export const TEMPLATES = {
  flags: { folder: 'template', edit: 'src/backend.ts', manual: 'start/first-provider.md' },
  saas: {
    folder: 'examples/saas',
    edit: 'src/backend.ts',
    manual: 'guides/sell-your-api.md',
    secrets: ['ACME_API_URL', 'ACME_API_KEY', 'BACKEND_TOKEN'],
    devDependencies: ['@hono/node-server'],
  },
  postgres: {
    folder: 'examples/postgres',
    edit: 'src/plans.ts',
    manual: 'guides/sell-databases.md',
    secrets: ['POSTGRES_URL', 'POSTGRES_PASSWORD'],
    dependencies: ['pg'],
    devDependencies: ['@types/pg'],
  },
  machines: {
    folder: 'examples/valkey',
    isFlat: true,
    edit: 'src/valkey.ts',
    manual: 'guides/sell-a-container.md',
    secrets: ['FLY_API_TOKEN', 'FLY_ORG'],
  },
} satisfies Record<string, Template>

export type TemplateName = keyof typeof TEMPLATES

import type { Child } from 'hono/jsx'
import { execCommands } from '../auth/tokens/operations.ts'
import type { TokenRequest } from '../auth/tokens/request.ts'
import { tokenRequest } from '../auth/tokens/request.ts'
import { badRequest } from '../lib/http-errors.ts'
import { parse } from '../lib/parse.ts'
import type { Runtime } from '../runtime.ts'
import type { Refused, Typed } from '../ui/forms.tsx'
import { Field } from '../ui/forms.tsx'

// The form that makes a token, in its own words.

const KINDS = {
  organization: {
    org: 'Every extension of this organization, and its tokens',
    readonly: 'The same, reading only',
  },
  resource: {
    deploy: 'This extension, and nothing else',
    readonly: 'The same, reading only',
    exec: 'Only the operations that are ticked below',
  },
}

/** A backend without `routes` never sees our tokens, so they open only the provider's own API. */
const KINDS_WITHOUT_ROUTES = {
  organization: {
    org: "Read the organization's extensions and bills, and manage its tokens and spending limit",
    readonly: 'The same, reading only',
  },
  resource: { readonly: "Read this extension's status and usage" },
}

const OPERATION = 'operation:'

interface TokenFormProps {
  runtime: Runtime
  url: string
  owner: keyof typeof KINDS
  refused?: Refused
}

export function TokenForm({ runtime: { backend, productName }, url, owner, refused }: TokenFormProps): Child {
  const kinds = (backend.routes ? KINDS : KINDS_WITHOUT_ROUTES)[owner]
  const typed = refused?.typed ?? {}
  return (
    <form class="stack" method="post" action={url}>
      {!backend.routes && (
        <p>
          These tokens do not open {productName} itself. Your app does that with what is under Credentials.
        </p>
      )}
      <fieldset>
        <legend class="muted">What it reaches</legend>
        {Object.entries(kinds).map(([kind, reach], index) => (
          <label class="choice">
            <input
              type="radio"
              name="kind"
              value={kind}
              checked={typed.kind ? typed.kind === kind : index === 0}
            />
            <span>
              <b>{kind}</b> <span class="muted">{reach}</span>
            </span>
          </label>
        ))}
      </fieldset>
      {'exec' in kinds && (
        <fieldset>
          <legend class="muted">Operations, for an exec token</legend>
          {execCommands(backend).map((operation) => (
            <label class="choice">
              <input type="checkbox" name={OPERATION + operation} checked={OPERATION + operation in typed} />{' '}
              {operation}
            </label>
          ))}
        </fieldset>
      )}
      <div class="inline">
        <Field label="Name" name="name" isWide refused={refused} />
        <Field
          label="Expiry, as a time from now such as 48h"
          name="expiry"
          placeholder="175200h"
          isOptional
          refused={refused}
        />
      </div>
      <button class="primary" type="submit">
        Create token
      </button>
    </form>
  )
}

/** `commands` is the list, separated by commas, that the form of release 0.3.0 sent. */
export function tokenRequestOf(
  { kind, name, expiry, commands = '', ...others }: Typed,
  resourceId?: string,
): TokenRequest {
  const ticked = Object.keys(others).flatMap((field) =>
    field.startsWith(OPERATION) ? field.slice(OPERATION.length) : [],
  )
  const prefixes = commands.split(',').filter((command) => command.trim())
  const hasOperations = ticked.length + prefixes.length > 0
  if (kind === 'exec' && !hasOperations) throw badRequest('Tick at least one operation for an exec token.')
  if (kind !== 'exec' && hasOperations)
    throw badRequest('Operations are only for an exec token. Choose exec, or untick them.')
  return parse(tokenRequest, {
    kind,
    name,
    expiry,
    resource_id: resourceId,
    commands: ticked,
    command_prefixes: prefixes,
  })
}

import { type Context, Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { createToken, revokeToken } from '../../auth/tokens/manage.ts'
import { execCommands, typoWarning } from '../../auth/tokens/operations.ts'
import { tokenRequest } from '../../auth/tokens/request.ts'
import { listActiveTokens } from '../../auth/tokens/token-sql.ts'
import { readForm } from '../../http/body.ts'
import { parse } from '../../lib/parse.ts'
import { dayOf } from '../../lib/time.ts'
import { refusalOf } from '../../ui/forms.tsx'
import { Card, Copyable, Notice, Table } from '../../ui/parts.tsx'
import { requireAdmin, type ScopeEnv } from '../scope.tsx'

const ORGANIZATION_KINDS = {
  org: 'Every extension of this organization, and its tokens',
  readonly: 'The same, reading only',
}
const RESOURCE_KINDS = {
  deploy: 'This extension, and nothing else',
  readonly: 'The same, reading only',
  exec: 'Only the operations named below',
}

type Typed = Record<string, string | undefined>

interface TokenFormProps {
  url: string
  /** On a resource's page: what an exec token can name. */
  operations?: string[]
  typed: Typed
}

const TokenForm = ({ url, operations, typed }: TokenFormProps): Child => (
  <form class="stack" method="post" action={url}>
    <fieldset>
      <legend class="muted">What it reaches</legend>
      {Object.entries(operations ? RESOURCE_KINDS : ORGANIZATION_KINDS).map(([kind, reach], index) => (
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
    <div class="inline">
      <label class="wide">
        Name <input name="name" value={typed.name} maxlength={255} required />
      </label>
      <label>
        Expires after (such as 48h) <input name="expiry" value={typed.expiry} placeholder="175200h" />
      </label>
    </div>
    {operations && (
      <label>
        For an exec token, any of these or their first words: {operations.join(', ')}
        <input name="commands" value={typed.commands} autocapitalize="off" />
      </label>
    )}
    <button class="primary" type="submit">
      Create token
    </button>
  </form>
)

async function tokensPage(c: Context<ScopeEnv>, result?: Child, refused?: Typed): Promise<Response> {
  const { runtime, scope } = c.var
  requireAdmin(scope)
  const url = `${scope.url}/tokens`
  const owner = { organizationId: scope.organizationId, resourceId: scope.record?.id }
  const tokens = await runtime.db.all(listActiveTokens(owner, Date.now()))
  return scope.render(
    'Tokens',
    <>
      {result}
      <Card title="Active tokens">
        <Table
          numeric
          columns={['Name', 'Kind', 'Created by', 'Expires', 'Action']}
          empty={
            scope.record
              ? 'This extension has no tokens.'
              : "No organization-wide tokens. An extension's own are on its page."
          }
          rows={tokens.map(({ id, name, kind, createdBy, expiresAt }) => [
            name,
            kind,
            createdBy,
            <time>{dayOf(expiresAt)}</time>,
            <form method="post" action={`${url}/${id}/revoke`}>
              <button class="small bad" type="submit" aria-label={`Revoke ${name}`}>
                Revoke
              </button>
            </form>,
          ])}
        />
        {tokens.some(({ kind }) => kind === 'service') && (
          <p class="muted">
            A service token is the one in your app's config. If you revoke it, rotate the credentials to get
            another.
          </p>
        )}
      </Card>
      <Card title="New token">
        <TokenForm
          url={url}
          operations={scope.record && execCommands(runtime.backend)}
          typed={refused ?? {}}
        />
      </Card>
    </>,
    refused ? 400 : 200,
  )
}

export const tokensPages = new Hono<ScopeEnv>()
  .get('/tokens', (c) => tokensPage(c))
  .post('/tokens', async (c) => {
    const { runtime, scope } = c.var
    const typed = await readForm(c)
    const { kind, name, expiry, commands = '' } = typed
    const prefixes = commands.split(',').filter((command) => command.trim())
    let token = ''
    let warning: string | undefined
    const refusal = await refusalOf(async () => {
      const request = parse(tokenRequest, {
        kind,
        name,
        expiry,
        resource_id: scope.record?.id,
        command_prefixes: prefixes,
      })
      warning = typoWarning(runtime.backend, request)
      token = (await createToken(runtime, scope.organizationId, request, { actor: scope.actor })).token
    })
    if (refusal) return tokensPage(c, <Notice tone="bad">{refusal}</Notice>, typed)
    return tokensPage(
      c,
      <Card title="Your new token">
        <Notice tone="good">Copy it now. It is not shown again.</Notice>
        {warning && <Notice tone="warn">{warning}</Notice>}
        <Copyable text={`FlyV1 ${token}`} label="the token" />
      </Card>,
    )
  })
  .post('/tokens/:tokenId/revoke', async (c) => {
    const { runtime, scope } = c.var
    await revokeToken(runtime, scope.organizationId, c.req.param('tokenId'), { actor: scope.actor })
    return c.redirect(`${scope.url}/tokens`, 303)
  })

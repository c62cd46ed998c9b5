import type { Context } from 'hono'
import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { createToken, revokeToken } from '../../auth/tokens/manage.ts'
import { operationsOf, typoWarning } from '../../auth/tokens/operations.ts'
import { listActiveTokens } from '../../auth/tokens/token-sql.ts'
import { readForm } from '../../http/body.ts'
import { redirectWithFlash } from '../../http/flash.ts'
import type { TokenRecord } from '../../model/token.ts'
import { openResource } from '../../resources/open-resource.ts'
import type { Refused } from '../../ui/forms.tsx'
import { answerForm, RefusalNotice } from '../../ui/forms.tsx'
import { Card, Copyable, Notice, Table, Time } from '../../ui/parts.tsx'
import type { ScopeEnv } from '../scope.tsx'
import { requireAdmin } from '../scope.tsx'
import { TokenForm, tokenRequestOf } from '../token-form.tsx'

/** The ids of the tokens in the resource's present config. */
const configTokenIds = async ({ runtime, scope: { record } }: Context<ScopeEnv>['var']): Promise<string[]> =>
  record ? (await openResource(runtime, record)).secrets.tokenIds : []

function describeUse(token: TokenRecord, inConfig: string[]): string {
  if (inConfig.includes(token.id)) return "In your app's config"
  if (token.kind === 'service') return 'In the config from before a rotation'
  return token.kind === 'exec' ? `exec: ${operationsOf(token).join(', ')}` : token.kind
}

/** An app may depend on a token that came with a config, so that one takes a second click. */
const RevokeButton = ({ url, token: { kind, name } }: { url: string; token: TokenRecord }): Child =>
  kind === 'service' ? (
    <a class="button small bad" href={url} aria-label={`Revoke ${name}`}>
      Revoke…
    </a>
  ) : (
    <form method="post" action={url}>
      <button class="small bad" type="submit" aria-label={`Revoke ${name}`}>
        Revoke
      </button>
    </form>
  )

async function tokensPage(c: Context<ScopeEnv>, result?: Child, refused?: Refused): Promise<Response> {
  const { runtime, scope } = c.var
  requireAdmin(scope)
  const url = `${scope.url}/tokens`
  const owner = { organizationId: scope.organizationId, resourceId: scope.record?.id }
  const tokens = await runtime.db.all(listActiveTokens(owner, Date.now()))
  const inConfig = await configTokenIds(c.var)
  return scope.render(
    'Tokens',
    <>
      <RefusalNotice refused={refused} />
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
          rows={tokens.map((token) => [
            token.name,
            describeUse(token, inConfig),
            token.createdBy,
            <Time at={token.expiresAt} />,
            <RevokeButton url={`${url}/${token.id}/revoke`} token={token} />,
          ])}
        />
      </Card>
      <Card title="New token">
        <TokenForm
          runtime={runtime}
          url={url}
          owner={scope.record ? 'resource' : 'organization'}
          refused={refused}
        />
      </Card>
    </>,
    refused ? 400 : 200,
  )
}

export const tokensPages = (): Hono<ScopeEnv> =>
  new Hono<ScopeEnv>()
    .get('/tokens', (c) => tokensPage(c))
    .post('/tokens', async (c) => {
      const { runtime, scope } = c.var
      const typed = await readForm(c)
      const create = async (): Promise<Response> => {
        const request = tokenRequestOf(typed, scope.record?.id)
        const warning = typoWarning(runtime.backend, request)
        const { token } = await createToken(runtime, scope.organizationId, request, { actor: scope.actor })
        return tokensPage(
          c,
          <Card title="Your new token">
            <Notice tone="good">Copy it now. It is not shown again.</Notice>
            {warning && <Notice tone="warn">{warning}</Notice>}
            <Copyable text={`FlyV1 ${token}`} label="the token" />
          </Card>,
        )
      }
      return answerForm('token', typed, create, (refused) => tokensPage(c, undefined, refused))
    })
    .get('/tokens/:tokenId/revoke', async (c) => {
      const { runtime, scope } = c.var
      requireAdmin(scope)
      const owner = { organizationId: scope.organizationId, resourceId: scope.record?.id }
      const token = (await runtime.db.all(listActiveTokens(owner, Date.now()))).find(
        ({ id }) => id === c.req.param('tokenId'),
      )
      if (!token) return c.redirect(scope.url)
      const isInConfig = (await configTokenIds(c.var)).includes(token.id)
      return scope.render(
        'Tokens',
        <form class="card" method="post" action={`${scope.url}/tokens/${token.id}/revoke`}>
          <h2>Revoke {token.name}?</h2>
          <Notice tone="warn">
            {isInConfig
              ? "This is the token in your app's config. Your app is refused"
              : 'An app that still has this token is refused'}{' '}
            from the moment that you revoke it, and that cannot be undone. To replace a token without an
            outage, <a href={`${scope.url}/credentials`}>rotate the credentials</a>.
          </Notice>
          <div class="inline">
            <button class="bad" type="submit">
              Revoke it
            </button>
            <a class="button" href={`${scope.url}/tokens`}>
              Keep it
            </a>
          </div>
        </form>,
      )
    })
    .post('/tokens/:tokenId/revoke', async (c) => {
      const { runtime, scope } = c.var
      await revokeToken(runtime, scope.organizationId, c.req.param('tokenId'), { actor: scope.actor })
      return redirectWithFlash(c, `${scope.url}/tokens`, 'The token is revoked.')
    })

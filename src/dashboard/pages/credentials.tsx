import type { Context } from 'hono'
import { Hono } from 'hono'
import type { HTTPException } from 'hono/http-exception'
import type { Child } from 'hono/jsx'
import { findResource } from '../../db/resource-lookup-sql.ts'
import { readForm } from '../../http/body.ts'
import { redirectWithFlash } from '../../http/flash.ts'
import { isHttpError } from '../../lib/http-errors.ts'
import { formatTime, SECOND } from '../../lib/time.ts'
import { canRotate } from '../../model/backend.ts'
import { OVERLAP_HOURS } from '../../model/record.ts'
import { endOverlap } from '../../resources/credentials/overlap.ts'
import { rotateCredentials } from '../../resources/credentials/rotate.ts'
import { transition } from '../../resources/lifecycle/transition.ts'
import { openResource, type Secrets } from '../../resources/open-resource.ts'
import { reconcileNow } from '../../resources/reconciler/reconcile.ts'
import { Card, Copyable, Live, Notice, Table, Time } from '../../ui/parts.tsx'
import { findOwnTokens, hasRevokedToken, RevokedNotice } from '../revoked-notice.tsx'
import { type ResourceEnv, requireAdmin } from '../scope.tsx'
import { secretsCommand } from '../shell.ts'

/** How long the admin's request waits for the backend's `rotate`. After that, the page updates by itself. */
const ROTATION_WAIT = 5 * SECOND

const Config = ({ config, isRevealed }: { config: Secrets['config']; isRevealed: boolean }): Child =>
  Object.keys(config).length === 0 ? (
    <p class="empty">The provider has not given a config yet.</p>
  ) : (
    <dl class="stack">
      {Object.entries(config).map(([name, value]) => (
        <div>
          <dt>{name}</dt>
          <dd>{isRevealed ? <Copyable text={value} label={name} /> : <pre>••••••••••••••••</pre>}</dd>
        </div>
      ))}
    </dl>
  )

const OldSets = ({ url, retiring }: { url: string; retiring: Secrets['retiring'] }): Child => (
  <Card title="Old credentials">
    <p>
      Each old set keeps working until its own end. If your app has not been given a newer one, it uses the
      oldest.
    </p>
    <Table
      columns={['Set', 'Works until']}
      empty=""
      rows={retiring.map(({ replacedAt, until }, index) => [
        `${index + 1}${replacedAt === undefined ? '' : `, replaced at ${formatTime(replacedAt)}`}`,
        <Time at={until} />,
      ])}
    />
    <form method="post" action={`${url}/end-overlap`}>
      <button type="submit">End old credentials now</button>
    </form>
  </Card>
)

const ConfigChange = ({ url, changedAt }: { url: string; changedAt: number }): Child => (
  <form method="post" action={`${url}/config-set`}>
    <input type="hidden" name="changed_at" value={changedAt} />
    <button type="submit">My app has this config</button>
  </form>
)

const RotationForm = ({ url }: { url: string }): Child => (
  <Card title="Rotate">
    <form class="stack" method="post" action={`${url}/rotate`}>
      <p>
        Get new credentials. The old ones keep working for {OVERLAP_HOURS} hours, so that your app has time to
        switch.
      </p>
      <label class="choice">
        <input type="checkbox" name="at_once" /> They have leaked: end the old ones at once
      </label>
      <button type="submit">Rotate credentials</button>
    </form>
  </Card>
)

async function credentialsPage(c: Context<ResourceEnv>, refusal?: HTTPException): Promise<Response> {
  const { runtime, scope } = c.var
  const url = `${scope.url}/credentials`
  const isRevealed = c.req.query('reveal') !== undefined
  if (isRevealed) requireAdmin(scope)
  const { record } = scope
  const { secrets } = await openResource(runtime, record)
  const { config, retiring, rotatedAt, tokenIds } = secrets
  const isRevoked =
    tokenIds.length > 0 && hasRevokedToken(secrets, await runtime.db.all(findOwnTokens(record)))
  const isRotating = record.rotation !== undefined

  return scope.render(
    'Credentials',
    <>
      {refusal && <Notice tone="bad">{refusal.message}</Notice>}
      <Live id="credentials" isChanging={!refusal && (scope.isChanging || isRotating)}>
        {isRotating && (
          <Notice tone="warn">New credentials are on their way. Until then, these still work.</Notice>
        )}
        {record.rotationError && !isRotating && <Notice tone="bad">{record.rotationError}</Notice>}
        {isRevoked && <RevokedNotice url={scope.url} />}
        <Card title={isRevoked ? 'Config, with a revoked token' : 'Config'}>
          {rotatedAt !== undefined && (
            <p class="muted">
              From the rotation at <Time at={rotatedAt} />.
            </p>
          )}
          <Config config={config} isRevealed={isRevealed} />
          {isRevealed && Object.keys(config).length > 0 && (
            <>
              <p>To set them, run this in your app's folder:</p>
              <Copyable text={secretsCommand(config)} label="the command" />
              {record.configChangedAt !== undefined && (
                <ConfigChange url={scope.url} changedAt={record.configChangedAt} />
              )}
            </>
          )}
          {scope.isAdmin ? (
            <a class="button" href={isRevealed ? url : `${url}?reveal=all`}>
              {isRevealed ? 'Hide' : 'Reveal'}
            </a>
          ) : (
            <p class="muted">Only an admin can reveal these.</p>
          )}
        </Card>
        {scope.isAdmin && retiring.length > 0 && <OldSets url={scope.url} retiring={retiring} />}
      </Live>
      {scope.isAdmin && canRotate(runtime.backend) && (
        <Live id="rotation" isChanging={isRotating}>
          {!isRotating && <RotationForm url={scope.url} />}
        </Live>
      )}
    </>,
    refusal?.status,
  )
}

export const credentialsPages = (): Hono<ResourceEnv> =>
  new Hono<ResourceEnv>()
    .get('/credentials', (c) => credentialsPage(c))
    .post('/rotate', async (c) => {
      const { runtime, scope } = c.var
      const overlap = !(await readForm(c)).at_once
      const { id } = scope.record
      const url = `${scope.url}/credentials`
      try {
        await rotateCredentials(runtime, id, { actor: scope.actor }, { overlap })
      } catch (error) {
        if (isHttpError(error) && error.status < 500) return credentialsPage(c, error)
        throw error
      }
      if (runtime.backend.rotate) await reconcileNow(runtime, id, ROTATION_WAIT)
      const { rotation, rotationError } = (await runtime.db.first(findResource(id))) ?? {}
      if (rotation ?? rotationError) return c.redirect(`${url}?reveal=all`, 303)
      return redirectWithFlash(
        c,
        `${url}?reveal=all`,
        'These are your new credentials. Give them to your app with the command below.',
      )
    })
    .post('/config-set', async (c) => {
      const { runtime, scope } = c.var
      const changedAt = Number((await readForm(c)).changed_at) || 0
      await transition(runtime, scope.record, { events: [{ type: 'configConfirmed', changedAt }] })
      return c.redirect(`${scope.url}/credentials`, 303)
    })
    .post('/end-overlap', async (c) => {
      const { runtime, scope } = c.var
      await endOverlap(runtime, scope.record.id, { actor: scope.actor })
      return redirectWithFlash(c, `${scope.url}/credentials`, 'The old credentials have been ended.')
    })

import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { readForm } from '../../http/body.ts'
import { SECOND } from '../../lib/time.ts'
import { canRotate } from '../../model/backend.ts'
import { OVERLAP_HOURS } from '../../model/record.ts'
import { endOverlap } from '../../resources/credentials/overlap.ts'
import { rotateCredentials } from '../../resources/credentials/rotate.ts'
import { transition } from '../../resources/lifecycle/transition.ts'
import { openResource, type Secrets } from '../../resources/open-resource.ts'
import { reconcileNow } from '../../resources/reconciler/reconcile.ts'
import { Card, Copyable, Live, Notice, Time } from '../../ui/parts.tsx'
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

const Overlap = ({ url, endsAt }: { url: string; endsAt: number }): Child => (
  <Card title="Old credentials">
    <p>
      Old credentials keep working until <Time at={endsAt} />.
    </p>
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

const RotationResult = ({ error }: { error?: string }): Child =>
  error ? (
    <Notice tone="bad">{error}</Notice>
  ) : (
    <Notice tone="good">These are your new credentials. Give them to your app with the command below.</Notice>
  )

export const credentialsPages = new Hono<ResourceEnv>()
  .get('/credentials', async (c) => {
    const { runtime, scope } = c.var
    const url = `${scope.url}/credentials`
    const reveal = c.req.query('reveal')
    const isRevealed = reveal !== undefined
    if (isRevealed) requireAdmin(scope)
    const { config, retiring } = (await openResource(runtime, scope.record)).secrets
    const overlap = retiring.at(-1)
    const { record } = scope
    const isRotating = record.rotation !== undefined

    return scope.render(
      'Credentials',
      <>
        <Live id="credentials" isChanging={scope.isChanging || isRotating}>
          {isRotating && (
            <Notice tone="warn">New credentials are on their way. Until then, these still work.</Notice>
          )}
          {reveal === 'new' && !isRotating && <RotationResult error={record.rotationError} />}
          <Card title="Config">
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
          {scope.isAdmin && overlap && <Overlap url={scope.url} endsAt={overlap.until} />}
        </Live>
        {scope.isAdmin && canRotate(runtime.backend) && (
          <Live id="rotation" isChanging={isRotating}>
            {!isRotating && <RotationForm url={scope.url} />}
          </Live>
        )}
      </>,
    )
  })
  .post('/rotate', async (c) => {
    const { runtime, scope } = c.var
    const overlap = !(await readForm(c)).at_once
    await rotateCredentials(runtime, scope.record.id, { actor: scope.actor }, { overlap })
    if (runtime.backend.rotate) await reconcileNow(runtime, scope.record.id, ROTATION_WAIT)
    return c.redirect(`${scope.url}/credentials?reveal=new`, 303)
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
    return c.redirect(`${scope.url}/credentials`, 303)
  })

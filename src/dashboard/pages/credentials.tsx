import { Hono } from 'hono'
import type { Child } from 'hono/jsx'
import { readForm } from '../../http/body.ts'
import { openResource, type Secrets } from '../../lifecycle/resource.ts'
import { endOverlap, OVERLAP_HOURS, rotateCredentials } from '../../lifecycle/rotate.ts'
import { Card, Notice, Time } from '../parts.tsx'
import { type ResourceEnv, requireAdmin } from '../scope.tsx'
import { secretsCommand } from '../shell.ts'

const Config = ({ config, isRevealed }: { config: Secrets['config']; isRevealed: boolean }): Child => (
  <dl class="stack">
    {Object.entries(config).map(([name, value]) => (
      <div>
        <dt>{name}</dt>
        <dd>
          <pre>{isRevealed ? value : '••••••••••••••••'}</pre>
        </dd>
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

const Rotation = ({ url }: { url: string }): Child => (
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

export const credentialsPages = new Hono<ResourceEnv>()
  .get('/credentials', async (c) => {
    const { runtime, scope } = c.var
    const url = `${scope.url}/credentials`
    const reveal = c.req.query('reveal')
    const isRevealed = reveal !== undefined
    if (isRevealed) requireAdmin(scope)
    const { config, retiring } = (await openResource(runtime, scope.record)).secrets
    const overlap = retiring.at(-1)
    return scope.render(
      'Credentials',
      <>
        {reveal === 'new' && (
          <Notice tone="good">
            These are your new credentials. Give them to your app with the command below.
          </Notice>
        )}
        <Card title="Config">
          <Config config={config} isRevealed={isRevealed} />
          {isRevealed && (
            <>
              <p>To set them, run this in your app's folder:</p>
              <pre>{secretsCommand(config)}</pre>
            </>
          )}
          {scope.isAdmin ? (
            <a class="button" href={isRevealed ? url : `${url}?reveal=all`}>
              {isRevealed ? 'Hide' : 'Reveal'}
            </a>
          ) : (
            <p class="muted">Only an admin can reveal or rotate these.</p>
          )}
        </Card>
        {scope.isAdmin && overlap && <Overlap url={scope.url} endsAt={overlap.until} />}
        {scope.isAdmin && <Rotation url={scope.url} />}
      </>,
    )
  })
  .post('/rotate', async (c) => {
    const { runtime, scope } = c.var
    const overlap = !(await readForm(c)).at_once
    await rotateCredentials(runtime, scope.record.id, { actor: scope.actor }, { overlap })
    return c.redirect(`${scope.url}/credentials?reveal=new`, 303)
  })
  .post('/end-overlap', async (c) => {
    const { runtime, scope } = c.var
    await endOverlap(runtime, scope.record.id, { actor: scope.actor })
    return c.redirect(`${scope.url}/credentials`, 303)
  })

import type { AppContext } from '../http/context.ts'
import { reportFailure } from '../http/failure.ts'
import { ssoPathFor } from '../model/paths.ts'
import type { Brand } from './brand.ts'
import { HowToSignIn, Message, renderPage } from './layout.tsx'

const TITLES: Record<number, string> = { 401: 'Signed out', 403: 'Not allowed', 404: 'Not found' }

export async function failurePage(c: AppContext, brand: Brand, error: Error): Promise<Response> {
  const { error: message, status, request_id: requestId } = await reportFailure(error, c)
  const { runtime, signInAgainAt, session, homeUrl } = c.var
  const { PUBLIC_URL, FLY_PROVIDER_NAME } = runtime.settings
  const isSignIn = c.req.path === '/callback'
  const title = isSignIn ? 'We could not let you in' : (TITLES[status] ?? 'That did not work')
  const body = (
    <Message title={title}>
      <p>{message}</p>
      {requestId && !message.includes(requestId) && <p class="muted">Request {requestId}</p>}
      {signInAgainAt ? (
        <a class="button primary" href={PUBLIC_URL + ssoPathFor(signInAgainAt)}>
          Sign in again
        </a>
      ) : isSignIn ? (
        <HowToSignIn provider={FLY_PROVIDER_NAME} />
      ) : (
        <a class="button" href={homeUrl ?? `${PUBLIC_URL}/dashboard`}>
          Go to the dashboard
        </a>
      )}
    </Message>
  )
  return renderPage(c, brand, { title, body, status, session })
}

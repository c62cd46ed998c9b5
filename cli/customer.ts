// Calls the customer API: with a token, or in development as the simulator's admin.
import { isLoopback } from '../src/lib/url.ts'
import { fetchJson, queryOf } from './http.ts'
import { type Context, urlSetting } from './settings.ts'
import { leftForConsole, visit } from './simulator/browser.ts'
import { listAll, organizationPath, pickExtension } from './simulator/fly-client.ts'

export interface CustomerApi {
  /** `path` is under the organization. */
  call<Body>(method: string, path: string, body?: object): Promise<Body>
  resourceId(nameOrId: string): Promise<string>
}

async function credentialsOf(context: Context, token: string | undefined): Promise<Record<string, string>> {
  if (token) return { Authorization: token.trim() }
  const provider = new URL(urlSetting(context, 'PUBLIC_URL'))
  if (!isLoopback(provider))
    throw new Error('Pass an org token with -t, or in FLYEXT_TOKEN. The dashboard makes the first.')
  const visited = await visit(context, `${organizationPath(context)}/sso`, 'admin')
  const { page, cookie } = visited
  if (!page.ok && !leftForConsole(visited))
    throw new Error(
      `Signing in through the simulator failed (HTTP ${page.status}). Is the URL exactly PUBLIC_URL?`,
    )
  return { Cookie: cookie, Origin: provider.origin }
}

export async function customerApi(context: Context, token = context.vars.FLYEXT_TOKEN): Promise<CustomerApi> {
  const headers = { ...(await credentialsOf(context, token)), 'Content-Type': 'application/json' }
  const base = `${urlSetting(context, 'PUBLIC_URL')}/v1${organizationPath(context)}`
  const call: CustomerApi['call'] = (method, path, body) =>
    fetchJson({ method, url: base + path, headers, body: JSON.stringify(body) })
  return {
    call,
    resourceId: async (nameOrId) =>
      pickExtension(await listAll((after) => call('GET', `/resources?${queryOf({ after })}`)), nameOrId).id,
  }
}

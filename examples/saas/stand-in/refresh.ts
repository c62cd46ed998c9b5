// The only call that your own system has to make to the provider.

export interface Provider {
  PUBLIC_URL: string
  BACKEND_TOKEN: string
}

/**
 * Asks the provider to reconcile a changed project. If this call fails, the hourly reconcile finds the
 * change.
 */
export async function refresh(provider: Provider, resourceId: string): Promise<void> {
  const url = `${provider.PUBLIC_URL}/backend/resources/${encodeURIComponent(resourceId)}/refresh`
  const response = await fetch(url, {
    method: 'POST',
    headers: { Authorization: `Bearer ${provider.BACKEND_TOKEN}` },
    signal: AbortSignal.timeout(5000),
  }).catch(() => undefined)
  if (!response?.ok) console.warn(`The refresh of ${resourceId} failed (${response?.status ?? 'no reply'}).`)
}

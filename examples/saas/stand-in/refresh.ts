// The one thing that your own system has to learn.

export interface Provider {
  PUBLIC_URL: string
  BACKEND_TOKEN: string
}

/** Asks the provider to look at a project that has changed. If this fails, its hourly look finds the change. */
export async function refresh(provider: Provider, resourceId: string): Promise<void> {
  const url = `${provider.PUBLIC_URL}/backend/resources/${encodeURIComponent(resourceId)}/refresh`
  const response = await fetch(url, {
    method: 'POST',
    headers: { Authorization: `Bearer ${provider.BACKEND_TOKEN}` },
    signal: AbortSignal.timeout(5000),
  }).catch(() => undefined)
  if (!response?.ok) console.warn(`The refresh of ${resourceId} failed (${response?.status ?? 'no reply'}).`)
}

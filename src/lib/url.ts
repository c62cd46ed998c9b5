import * as z from 'zod/mini'
import { requiredSetting } from './fields.ts'

export const isLoopback = (url: URL): boolean => /^(localhost|127(\.\d+){3}|\[::1\])$/.test(url.hostname)

function isBaseUrl(text: string): boolean {
  const url = URL.parse(text)
  if (!url || url.href !== url.origin + url.pathname) return false
  return url.protocol === 'https:' || (url.protocol === 'http:' && isLoopback(url))
}

export const baseUrl = z.pipe(
  requiredSetting.check(
    z.refine(
      (text) => !text || isBaseUrl(text),
      'must be an https URL with no query (http only on loopback)',
    ),
  ),
  z.transform((text) => new URL(text).href.replace(/\/+$/, '')),
)

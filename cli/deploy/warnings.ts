/** Settings in a wrangler file, which a project made by an earlier release may lack. */
export interface Hardening {
  compatibility_flags?: string[]
  preview_urls?: boolean
  observability?: { redact_query_string?: boolean }
  ratelimits?: { name: string }[]
}

export function warningsOf({
  compatibility_flags = [],
  preview_urls,
  observability,
  ratelimits = [],
}: Hardening): string[] {
  const missing = ['SERVICE_LIMITER', 'ANONYMOUS_LIMITER'].filter(
    (name) => !ratelimits.some((binding) => binding.name === name),
  )
  return [
    preview_urls !== false &&
      'Add "preview_urls = false" at the top. Otherwise old versions keep public URLs, where secrets that you have rotated still work.',
    !observability?.redact_query_string &&
      'Add "redact_query_string = true" under [observability]. Otherwise queries, which hold OAuth codes and searches, may reach Cloudflare\'s logs.',
    missing.length > 0 &&
      `Add ${missing.join(' and ')} under [[ratelimits]], as docs/reference/settings.md shows. Otherwise a flood can reach D1.`,
    !compatibility_flags.includes('global_fetch_strictly_public') &&
      'Add "global_fetch_strictly_public" to compatibility_flags. Otherwise a call to a Worker in the same zone, such as your own API, fails with error 1042.',
  ].filter((warning) => typeof warning === 'string')
}

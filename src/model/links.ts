/** Where a customer finds the vendor. Each is an `https:` or a `mailto:` URL. */
export interface Links {
  support?: string
  docs?: string
  terms?: string
}

const LABELS = { support: 'Support', docs: 'Documentation', terms: 'Terms of service' }

export function assertValidLinks(links: Links): void {
  for (const [name, url] of Object.entries(links)) {
    if (!Object.hasOwn(LABELS, name))
      throw new TypeError(`links takes only support, docs and terms, and not ${name}`)
    if (url !== undefined && !(/^(https:\/\/|mailto:)\S+$/.test(url) && URL.canParse(url))) {
      throw new TypeError(`links.${name} must be an https: or a mailto: URL`)
    }
  }
}

export const labelledLinks = (links: Links): { label: string; url: string }[] =>
  Object.entries(LABELS).flatMap(([name, label]) => {
    const url = links[name as keyof Links]
    return url ? { label, url } : []
  })

export interface Brand {
  /** The product's name, as the dashboard shows it. */
  name: string
  /** As `#rrggbb`. */
  accentColor: string
}

export function brandOf({ name = 'Extensions', accentColor = '#6d28d9' }: Partial<Brand>): Brand {
  if (!name.trim()) throw new TypeError('name must not be empty')
  if (!/^#[0-9a-f]{6}$/i.test(accentColor))
    throw new TypeError('accentColor must be a colour such as #6d28d9')
  return { name, accentColor }
}

/** Black or white, whichever has the greater WCAG contrast on the accent. One of them always passes AA. */
export function textOnAccent({ accentColor }: Brand): string {
  const luminance = [0.2126, 0.7152, 0.0722].reduce((sum, weight, index) => {
    const channel = Number.parseInt(accentColor.slice(1 + 2 * index, 3 + 2 * index), 16) / 255
    return sum + weight * (channel <= 0.04045 ? channel / 12.92 : ((channel + 0.055) / 1.055) ** 2.4)
  }, 0)
  return luminance > 0.179 ? '#000' : '#fff'
}

import { badRequest } from './http-errors.ts'

const BYTE_UNITS = ['bytes', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB']

/** Units are declared in the plural. Abbreviations such as ms, qps and IOPS, and words such as status, are left alone. */
function singularOf(unit: string): string {
  if (!/[a-z]{3}s$/.test(unit) || /(ss|us|is|bps|iops)$/.test(unit)) return unit
  if (/[^aeiou]ies$/.test(unit)) return unit.replace(/ies$/, 'y')
  return unit.replace(/(?<=ss|x|ch|sh)es$|s$/, '')
}

export function formatQuantity(quantity: number, unit: string): string {
  if (unit === 'cents') return formatCents(Math.round(quantity))
  const power = unit === 'bytes' ? Math.floor(Math.log2(Math.max(quantity, 1)) / 10) : 0
  const scaled = (quantity / 1024 ** power).toLocaleString('en-US', { maximumFractionDigits: 2 })
  if (power > 0) return `${scaled} ${BYTE_UNITS[power]}`
  return `${scaled} ${scaled === '1' ? singularOf(unit) : unit}`.trim()
}

/** For nouns whose plural adds an s. */
export const countOf = (count: number, noun: string): string =>
  `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`

export function formatCents(cents: number): string {
  if (cents < 0) return `-${formatCents(-cents)}`
  return `$${Math.trunc(cents / 100).toLocaleString('en-US')}.${String(cents % 100).padStart(2, '0')}`
}

/** The cents in an amount as people type it: 25, 25.5, $1,250.00 or 25 USD. */
export function parseDollars(typed: string): number {
  const amount = /^(?:US)?\$?\s*(\d{1,3}(?:[, ]\d{3}){1,2}|\d{1,9})?(?:\.(\d{1,2})?)?\s*(?:USD|\$)?$/i
  const [, dollars, cents] = amount.exec(typed.trim()) ?? []
  if (!(dollars ?? cents)) throw badRequest('The amount must be in dollars, such as 25 or 1,250.50.')
  return Number(dollars?.replace(/\D/g, '') ?? 0) * 100 + Number((cents ?? '').padEnd(2, '0'))
}

/** A whole number as people type it: 1250000, 1,250,000 or 1 250 000. A point could be a decimal one, so it is refused. */
export function parseCount(typed: string, field = `"${typed.slice(0, 40)}"`): number {
  const text = typed.trim().replace(/\.0{1,2}$/, '')
  if (!/^(\d+|\d{1,3}([,'\s]\d{3})+)$/.test(text))
    throw badRequest(`${field} must be a whole number, such as 1250 or 1,250.`)
  return Number(text.replace(/\D/g, ''))
}

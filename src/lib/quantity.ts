const BYTE_UNITS = ['bytes', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB']

export function formatQuantity(quantity: number, unit: string): string {
  if (unit === 'cents') return formatCents(Math.round(quantity))
  const power = unit === 'bytes' ? Math.floor(Math.log2(Math.max(quantity, 1)) / 10) : 0
  const scaled = (quantity / 1024 ** power).toLocaleString('en-US', { maximumFractionDigits: 2 })
  return `${scaled} ${power > 0 ? BYTE_UNITS[power] : unit}`.trim()
}

export function formatCents(cents: number): string {
  if (cents < 0) return `-${formatCents(-cents)}`
  return `$${Math.trunc(cents / 100).toLocaleString('en-US')}.${String(cents % 100).padStart(2, '0')}`
}

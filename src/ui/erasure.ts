import { countOf } from '../lib/quantity.ts'

/** An erasure in words, for the console and the CLI alike. */
export function describeErasure({
  resources,
  users,
  dry_run: isDryRun,
}: {
  resources: number
  users: number
  dry_run: boolean
}): string {
  const what = `the organization's name and address, the names and timelines of ${countOf(resources, 'resource')}, and ${countOf(users, 'user')}`
  return `${isDryRun ? 'This would erase' : 'Erased'} ${what}. Amounts and ids stay.`
}

import type { ResourceRecord } from '../model/record.ts'

/** Fly knows a suspension only as an error. */
export const stateOf = ({ status, suspension }: ResourceRecord): string =>
  suspension === undefined ? status : 'suspended'

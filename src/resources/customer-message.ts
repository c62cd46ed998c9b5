import { redact } from '../lib/log.ts'

const MAX_MESSAGE_LENGTH = 500

/** Members read a backend's message, and it is stored unsealed. */
export const customerMessageOf = (message: unknown, secretValues: string[]): string =>
  redact(String(message), secretValues).slice(0, MAX_MESSAGE_LENGTH)

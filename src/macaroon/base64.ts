import { decodeBase64, encodeBase64 } from 'hono/utils/encode'
import type { Bytes } from '../lib/bytes.ts'
import { MacaroonError } from './error.ts'

export const toBase64 = (bytes: Bytes): string => encodeBase64(bytes.slice().buffer)

export function fromBase64(text: string): Bytes {
  try {
    return decodeBase64(text)
  } catch {
    throw new MacaroonError('not valid base64')
  }
}

import { utf8 } from '../lib/bytes.ts'
import { BoundedMap } from '../lib/cache.ts'

const HMAC = { name: 'HMAC', hash: 'SHA-256' }

/** By secret. There are two settings, each with a few secrets at most. */
const keys = new BoundedMap<string, CryptoKey>(16)

async function keyOf(secret: string): Promise<CryptoKey> {
  const key =
    keys.get(secret) ?? (await crypto.subtle.importKey('raw', utf8(secret), HMAC, false, ['sign', 'verify']))
  keys.set(secret, key)
  return key
}

export async function sign(secret: string, message: Uint8Array, encoding: 'hex' | 'base64'): Promise<string> {
  const signature = new Uint8Array(await crypto.subtle.sign('HMAC', await keyOf(secret), message))
  return encoding === 'hex' ? signature.toHex() : signature.toBase64()
}

/** Fly does not say how it encodes a signature, so this takes hex or base64, with or without `sha256=`. */
export function decodeSignature(header: string): Uint8Array | undefined {
  const text = header.trim().replace(/^sha256=/i, '')
  if (/^[0-9a-f]{64}$/i.test(text)) return Uint8Array.fromHex(text)
  if (/^[\w+/-]{43}=?$/.test(text))
    return Uint8Array.fromBase64(text.replaceAll('-', '+').replaceAll('_', '/'))
}

/** WebCrypto compares in constant time. */
export async function isSignedBy(
  secrets: readonly string[],
  signature: Uint8Array,
  message: Uint8Array,
): Promise<boolean> {
  for (const secret of secrets) {
    if (await crypto.subtle.verify('HMAC', await keyOf(secret), signature, message)) return true
  }
  return false
}

import { utf8 } from '../lib/bytes.ts'

const HMAC = { name: 'HMAC', hash: 'SHA-256' }

const importSecret = (secret: string, usage: 'sign' | 'verify'): Promise<CryptoKey> =>
  crypto.subtle.importKey('raw', utf8(secret), HMAC, false, [usage])

export async function sign(secret: string, message: Uint8Array, encoding: 'hex' | 'base64'): Promise<string> {
  const signature = new Uint8Array(
    await crypto.subtle.sign('HMAC', await importSecret(secret, 'sign'), message),
  )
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
    if (await crypto.subtle.verify('HMAC', await importSecret(secret, 'verify'), signature, message))
      return true
  }
  return false
}

import { chacha20poly1305 } from '@noble/ciphers/chacha.js'
import { builtinModule } from '../lib/builtin.ts'
import { type Bytes, concat, randomBytes, sha256, utf8 } from '../lib/bytes.ts'

const HMAC = { name: 'HMAC', hash: 'SHA-256' }
const BOX_NONCE_LENGTH = 12
const BINDING_LENGTH = 16

const PAIR = Uint8Array.of(0x92)

interface NodeCrypto {
  createHmac(hash: 'sha256', key: Bytes): { update(part: Bytes): unknown; digest(): Bytes }
}

// Each link of a chain has a key of its own, which WebCrypto is slow to import. Not every runtime has this module.
let nodeCrypto: NodeCrypto | undefined

/** The HMAC of the joined parts, or undefined in a runtime that has only WebCrypto. */
function hmacAtOnce(key: Bytes | CryptoKey, ...parts: Bytes[]): Bytes | undefined {
  nodeCrypto ??= builtinModule<NodeCrypto>('node:crypto')
  if (!nodeCrypto || !(key instanceof Uint8Array)) return undefined
  const hash = nodeCrypto.createHmac('sha256', key)
  for (const part of parts) hash.update(part)
  // A Buffer's methods differ from a Uint8Array's, and a copy would cost as much as the hash.
  const { buffer, byteOffset, length } = hash.digest()
  return new Uint8Array(buffer, byteOffset, length)
}

async function webHmac(key: Bytes | CryptoKey, ...parts: Bytes[]): Promise<Bytes> {
  const isRaw = key instanceof Uint8Array
  const imported = isRaw ? await crypto.subtle.importKey('raw', key, HMAC, false, ['sign']) : key
  return new Uint8Array(await crypto.subtle.sign('HMAC', imported, concat(parts)))
}

export const hmac = async (key: Bytes | CryptoKey, message: Bytes): Promise<Bytes> =>
  hmacAtOnce(key, message) ?? webHmac(key, message)

/** `first`, and then the tail after each caveat. A caveat is signed as a two-item array of its type and body. */
export async function tailsFrom(first: Bytes, caveats: readonly { bytes: Bytes }[]): Promise<Bytes[]> {
  const tails = [first]
  let tail = first
  for (const { bytes } of caveats) {
    tail = hmacAtOnce(tail, PAIR, bytes) ?? (await webHmac(tail, PAIR, bytes))
    tails.push(tail)
  }
  return tails
}

export const finalizeProof = (tail: Bytes): Promise<Bytes> => hmac(utf8('proof-signature-finalization'), tail)

export const bindingTo = async (tail: Bytes): Promise<Bytes> => (await sha256(tail)).slice(0, BINDING_LENGTH)

export function sealBox(key: Bytes, plaintext: Bytes): Bytes {
  const nonce = randomBytes(BOX_NONCE_LENGTH)
  return concat([nonce, chacha20poly1305(key, nonce).encrypt(plaintext)])
}

export function openBox(key: Bytes, box: Bytes): Bytes | undefined {
  try {
    return chacha20poly1305(key, box.slice(0, BOX_NONCE_LENGTH)).decrypt(box.slice(BOX_NONCE_LENGTH))
  } catch {
    return undefined
  }
}
